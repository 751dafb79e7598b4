"""The wheel: what it holds, and that it works away from the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("vcell_env", "baselines", "agents", "experiments", "configs")


def test_the_wheel_holds_every_file_under_one_top_level_name(tmp_path):
    source, ignored = tmp_path / "source", shutil.ignore_patterns("__pycache__")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=ignored)
    expected = {
        ("" if path.parts[0] == "vcell_env" else "vcell_env/") + path.as_posix()
        for path in (path.relative_to(source) for path in source.rglob("*") if path.is_file())
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(tmp_path / "site")
    code = (
        "import gymnasium as gym; from vcell_env import agents\n"
        "gym.make('VirtualCellCost-v0', config='small'); print(agents.describe('pretrained').path)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path / "site", text=True
    )
    assert Path(printed.strip()) == tmp_path / "site/vcell_env/agents/weights/pretrained"
