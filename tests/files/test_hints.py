"""Every hint works when it is pasted as printed: into a shell, into TOML and into Python."""

import ast
import io
import json
import re
import shlex
import zipfile
from functools import partial

import numpy as np
import pytest

from vcell_env import InputFileWarning, load_settings, read_gains, read_sites
from vcell_env.experiments.arguments import parse_arguments
from vcell_env.files import read_arrivals, read_inputs

VALUE = r"""(?:"[^"]*"|'[^']*'|-?\d+)"""
# The first hint of a message, with any that are joined to it by "and".
FIRST_HINT = re.compile(rf"(?<= )(\w+={VALUE})(?: and (\w+={VALUE}))?")
CITY = "lat,lon\n47.37,8.54\n47.371,8.54\n47.37,8.542\n47.372,8.543\n"


def arrays(**variables):
    np.savez(file := io.BytesIO(), **variables)
    return file.getvalue()


def archive(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return file.getvalue()


def geojson(crs, *points):
    declared = {"properties": {"name": crs}}
    return json.dumps({"type": "MultiPoint", "coordinates": points, "crs": declared})


# The file, any settings that go with it, and then its sites and the distance of the first two.
SITE_CASES = {
    "far site": (CITY + "52.5,13.4\n", {}, 4, 111.2),
    "continent": (CITY + "40.4,-3.7\n41,-4\n59,18\n60,25\n38,23\n37,24\n", {}, 4, 111.2),
    "empty crop": (CITY, {"crop_center": (0, 0), "crop_radius_m": 9}, 4, 111.2),
    "metres headed lon": ("lon,lat\n242.4,496.9\n342.4,496.9\n", {}, 2, 100),
    "degrees headed x": ("X,Y\n8.54,47.37\n8.54,47.371\n", {}, 2, 111.2),
    "hemispheres": ("x,y\n8.54E,47.37N\n8.54E,47.371N\n", {}, 2, 111.2),
    "wrong unit": (CITY, {"site_unit": "m"}, 4, 111.2),
    "a room": ("x,y\n2.5,4\n32.5,44\n60,10\n", {}, 3, 50),
    "narrow": ("x,y\n200.5,400\n201.5,400\n", {}, 2, 1),
    "two pairs": ("name,x,y,bs_lon,bs_lat\nA,32,1,1.08,41.65\nB,64,128,1.14,41.66\n", {}, 2, 5120),
    "two latitudes": ("lat,Lat,lon\n47.37,1.5,8.54\n47.371,1.5,8.54\n", {}, 2, 111.2),
    "no header": ("0,0\n300,400\n", {}, 2, 500),
    "code page": ("name,x,y\n　駅,0,0\nb,300,400\n".encode("cp932"), {}, 2, 500),
    "guessed code page": ("name,x,y\nМост,0,0\nb,300,400\n".encode("cp1251"), {}, 2, 500),
    "two members": (archive({"$old list.csv": CITY, "b.csv": "x"}), {}, 4, 111.2),
    "two arrays": (arrays(**{"2024": [[0, 0], [300, 400]], "b": np.eye(2)}), {}, 2, 500),
    "numbered rows": (arrays(a=[[1, 0, 0], [2, 300, 400], [3, 9, 9], [4, 5, 5]]), {}, 4, 500),
    "Mercator": (geojson("EPSG:3395", (0, 8362698), (1995, 8362698)), {"site_unit": "m"}, 2, 1000),
}
# Likewise, and then the first gain.
FLAT_DB = {"gain_axes": "user,bs", "gain_unit": "db"}
GAIN_CASES = {
    "no axes": ("-100,-120\n", {"gain_unit": "db"}, 1e-10),
    "too many axes": ("-100,-120\n", FLAT_DB | {"gain_axes": "time,user,bs"}, 1e-10),
    "no unit": ("1e-10,1e-12\n", {"gain_axes": "user,bs"}, 1e-10),
    "dB as linear": ("-100,-120\n", FLAT_DB | {"gain_unit": "linear"}, 1e-10),
    "linear as dB": ("1e-10,1e-12\n", FLAT_DB, 1e-10),
    "complex as dB": ("1e-5j,1e-6\n", FLAT_DB, 1e-10),
    "losses": ("100,25,130\n", FLAT_DB, 1e-10),
    # 31 dB over the noise of 20 kHz, which is -131 dBm.
    "gain over noise": ("31,-5,10\n", FLAT_DB, 1e-10),
    "normalised": ("2.2,0.5,0.3\n", FLAT_DB | {"gain_unit": "linear"}, 2.2e-11),
    "two arrays": (arrays(noise=[1], H=[[-100, -120]]), FLAT_DB, 1e-10),
}
# Likewise, for files that all hold these gains in dB.
SURVEY_DB = [[-70, -np.inf], [-80, -60], [-75, -90]]
SURVEY = "-70,-inf\n-80,-60\n-75,-90\n"
SIONNA = 10 ** (np.array(SURVEY_DB).T / 20).reshape(1, 2, 1, 3, 1, 1, 1) + 0j


def beside(cells, heading=""):
    rows = "".join(f"{row},{cell}\n" for row, cell in zip(SURVEY.split(), cells, strict=True))
    return f"a,b,{heading}\n{rows}" if heading else rows


SURVEY_CASES = {
    **{
        f"{mark!r} for no link": (SURVEY.replace("-inf", mark), FLAT_DB)
        for mark in ("", "NaN", "n/a", "#NUM!", "inf", "0", "100")
    },
    "a lost point": (SURVEY.replace("-inf", "-923"), FLAT_DB),
    "signed places": (beside([-3, 12.25, 0]), FLAT_DB),
    "a second mark": (SURVEY.replace("-inf", "none"), FLAT_DB | {"gain_missing": -200}),
    "NaN in an array": (arrays(a=np.where(np.isinf(SURVEY_DB), np.nan, SURVEY_DB)), FLAT_DB),
    "negative power": ("1e-7,-1\n1e-8,1e-6\n3.16227766e-8,1e-9", FLAT_DB | {"gain_unit": "linear"}),
    "labels": (beside([1, 1, 2]), FLAT_DB),
    "unnamed places": (beside([0.5, 12.25, 3]), FLAT_DB),
    "rooms among losses": (
        beside([101, 102, 102], "room").replace("-", ""),
        FLAT_DB | {"gain_unit": "loss_db"},
    ),
    "counted rows": ("1,-70,-inf\n2,-80,-60\n3,-75,-90\n", FLAT_DB),
    "a mean": (beside([-73, -63, -78], "mean"), FLAT_DB),
    "a band": (beside([3, 3, 3], "band"), FLAT_DB),
    "Sionna": (arrays(h=SIONNA), {}),
    "Sionna without a batch": (arrays(h=SIONNA[0]), {"gain_axes": "bs,user,band"}),
    "skipped users": (arrays(h=SIONNA), {"gain_axes": "user,bs,_,_,_,_,_"}),
}
# Likewise, for traces of these packets.
PACKETS = [[0, 0.25, 1.5], [1, 0, 1], [12000, 800, 4000]]
TRACE = "0,1,1500\n0.25,0,100\n1.5,1,500\n"
IN_MS = "0,1,1500\n250,0,100\n1500,1,500\n"
GAPS = "0,1,1500\n250,0,100\n1250,1,500\n"
TRACE_CASES = {
    "no header": (TRACE, {}),
    "no header, and numbered rows": ("1;0;b;1500\n2;0,25;a;100\n3;1,5;b;500\n", {}),
    "foreign headings": ("Zeit,Gerät,Größe\n" + TRACE, {}),
    "no time": ("when_msec,user,bytes\n" + IN_MS, {}),
    "no user": ("time_ms,phone,bytes\n" + IN_MS, {}),
    "no size": ("time_s,user,volume\n" + TRACE, {}),
    "two times": ("time_ms,ue,bytes,t_s\n" + IN_MS.replace("\n", ",9\n"), {}),
    "two users": ("time_s,ue,bytes,device\n" + TRACE.replace("\n", ",9\n"), {}),
    "two sizes": ("time_s,ue,bytes,bits\n" + TRACE.replace("\n", ",9\n"), {}),
    "an RNTI or a name": ("t_s,cell,rnti,bytes,ue\n0,2,1,1500,a\n.25,1,1,100,a\n1.5,2,1,500,a", {}),
    "bits or bytes": ("time_ms,user,size\n" + IN_MS, {}),
    "bits or bytes, in a stated time": ("time,user,size\n" + IN_MS, {"arrivals_units": "ms"}),
    "bits or bytes, at dates": (
        "time,ue,len\n0:00:00,1,1500\n0:00:00.25,0,100\n0:00:01.5,1,500",
        {},
    ),
    "stated columns": (TRACE, {"arrivals_columns": "1,2,3"}),
    "no unit of time": ("time,user,bytes\n" + TRACE, {}),
    "Unix µs": ("ts,ue,bytes\n17e14,1,1500\n1700000000250000,0,100\n1700000001500000,1,500", {}),
    **{
        name: (f"{name},user,bytes\n{GAPS}", {})
        for name in ("interarrival_ms", "Inter-arrival time (ms)", "time_since_last_ms", "IAT [ms]")
    },
    **{
        name: (f"{name},user,bytes\n{TRACE}", {})
        for name in ("time (ticks)", "time_jiffies", "min_time_s", "video_time_s")
    },
    **{
        name: (f"time_s,user,{name}\n{TRACE}", {})
        for name in (
            "bytes/s",
            "bytes_per_sec",
            "G bytes",
            "bytes_x100",
            "size (kb)",
            "video_bytes",
        )
    },
    "an unknown word by the user": ("time_s,device_type,bytes\n" + TRACE, {}),
}


def hints_of(read):
    # The tests turn warnings into errors, so a hint must also silence what it mends.
    with pytest.raises((ValueError, InputFileWarning)) as raised:
        read()
    return [hint for hint in FIRST_HINT.search(str(raised.value)).groups() if hint]


def as_keywords(hints):
    return {name: ast.literal_eval(value) for name, value in (h.split("=", 1) for h in hints)}


def pasted(settings, write, read=read_inputs):
    """The inputs after following the hint on the command line, in TOML, and as keywords."""
    hints = hints_of(lambda: read(load_settings(settings)))
    assert not any("$" in hint and '"' in hint for hint in hints), "a shell would expand it"
    words = shlex.split(" ".join(f"--set {hint}" for hint in hints))
    config = write("\n".join(hints), "hints.toml")
    mends = (parse_arguments(["compare", "uc", *words])[1], as_keywords(hints))
    kept = {name: value for name, value in settings.items() if name not in mends[1]}
    yield read(load_settings(config, **kept))
    for mend in mends:
        mend.pop("policies", None)
        yield read(load_settings(kept, **mend))


def as_options(settings):
    return {re.sub("^(site|gain)_", "", name): value for name, value in settings.items()}


@pytest.mark.parametrize("case", SITE_CASES)
def test_a_hint_mends_a_list(write, case):
    content, settings, count, distance_m = SITE_CASES[case]
    path = write(content)
    read = partial(read_sites, path, **as_options(settings))
    results = [read(**as_keywords(hints_of(read))).xy]
    results += [inputs.bs_xy for inputs in pasted(settings | {"bs_file": path}, write)]
    results += [inputs.user_xy for inputs in pasted(settings | {"user_file": path}, write)]
    for xy in results:
        assert len(xy) == count
        assert np.linalg.norm(xy[0] - xy[1]) == pytest.approx(distance_m, rel=1e-3)


@pytest.mark.parametrize("case", GAIN_CASES)
def test_a_hint_mends_gains(write, case):
    content, settings, first_gain = GAIN_CASES[case]
    path = write(content)
    read = partial(read_gains, path, **as_options(settings))
    results = [read(**as_keywords(hints_of(read)))]
    results += [inputs.trace for inputs in pasted(settings | {"gain_file": path}, write)]
    np.testing.assert_allclose([gain.flat[0] for gain in results], first_gain)


@pytest.mark.parametrize("case", SURVEY_CASES)
def test_a_hint_mends_a_survey(write, case):
    content, settings = SURVEY_CASES[case]
    path = write(content)
    read = partial(read_gains, path, **as_options(settings))
    results = [read(**as_keywords(hints_of(read)))]
    results += [inputs.trace for inputs in pasted(settings | {"gain_file": path}, write)]
    for gain in results:
        np.testing.assert_allclose(gain[0, :, :, 0], 10 ** (np.array(SURVEY_DB) / 10))


@pytest.mark.parametrize("case", TRACE_CASES)
def test_a_hint_mends_a_trace(write, case):
    def read(s):
        return read_arrivals(s.arrivals_file, columns=s.arrivals_columns, units=s.arrivals_units)

    content, settings = TRACE_CASES[case]
    traced = {"objective": "goodput", "arrivals_file": write(content)}
    for packets in pasted(settings | traced, write, read):
        np.testing.assert_allclose(packets, PACKETS)


@pytest.mark.parametrize(
    "heading", ["bits/s", "bit/s", "G bytes", "bytes (x1000)", "cumulative bytes"]
)
def test_a_word_that_could_change_the_unit_is_refused(write, heading):
    with pytest.raises(ValueError, match="is not understood"):
        read_arrivals(write(f"time_s,user,{heading}\n{TRACE}"))


def test_a_hint_brings_two_projections_to_one_map(write):
    # One place on the border between two zones of UTM, 228 km from each central meridian.
    files = {
        "bs_file": write(geojson("EPSG:32632", (728070.0, 5209532.9)), "bs.json"),
        "user_file": write(geojson("EPSG:32633", (271930.0, 5209532.9)), "users.json"),
    }
    for inputs in pasted(files, write):
        assert np.linalg.norm(inputs.bs_xy - inputs.user_xy) < 10


@pytest.mark.parametrize("path", [r"C:\Users\me\sites.csv", r"data\towers.csv", r"a\new\b.csv"])
def test_a_hint_mends_a_windows_path_in_toml(write, path):
    config = write(f'num_users = 3\nbs_file = "{path}"\n', "a.toml")
    with pytest.raises(ValueError, match=r"line 2: .* a backslash starts an escape"):
        load_settings(config)
    (hint,) = hints_of(lambda: load_settings(config))
    assert load_settings(write(hint, "a.toml")).bs_file.as_posix().endswith(path.replace("\\", "/"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("bs_layout = “hexagonal”", "retype the left double quotation mark there"),
        ("num_bs =\xa07", "retype the no-break space there"),
        (arrays(a=[1]), "this is a ZIP archive, not a TOML file"),
    ],
)
def test_a_faulty_toml_file_is_explained(write, content, message):
    with pytest.raises(ValueError, match=message):
        load_settings(write(content, "a.toml"))


def test_escapes_that_are_meant_still_hold_in_toml(write):
    config = write(r'bs_file = "z\u00fcrich\\a.csv"  # not user_file = "data\towers.csv"', "a.toml")
    assert str(load_settings(config).bs_file).endswith("zürich\\a.csv")
