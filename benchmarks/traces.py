"""How soon a trace past the limit on packets is refused."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import Figure, best_times

from vcell_env.files import read_arrivals
from vcell_env.files.arrivals import MAX_ARRIVALS

_BLOCK_ROWS = 1000
_FORMS = {
    "three columns": ("time_s,user,bytes", "{:.6f},17,1500"),
    "Wireshark's": (
        '"No.","Time","Source","Destination","Protocol","Length","Info"',
        '"1234567","{:.6f}","192.0.2.10","198.51.100.7","UDP","1500","5001 > 443 Len=1458"',
    ),
}


def long_trace() -> Iterator[Figure]:
    """Reading a file that has one packet too many, up to its refusal."""
    for name, (header, row) in _FORMS.items():
        block = "".join(row.format(at / 7) + "\n" for at in range(_BLOCK_ROWS))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "trace.csv")
            with path.open("w") as file:
                file.write(f"{header}\n{row.format(0)}\n")
                file.writelines([block] * (MAX_ARRIVALS // _BLOCK_ROWS))
            (time_s,) = best_times(lambda path=path: _be_refused(path), repeats=1)
            detail = f"{path.stat().st_size / 1e6:.0f} MB"
        yield Figure(f"refusing a long trace, {name}", time_s, detail, at_most=3.0, unit=" s")


def _be_refused(path: Path) -> None:
    try:
        read_arrivals(path)
    except ValueError as error:
        if "more than the limit" in str(error):
            return
        raise
    raise AssertionError("the trace was read")
