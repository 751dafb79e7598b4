"""The wheel: what it holds, and that it works away from the checkout."""

import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("vcell_env", "baselines", "agents", "experiments", "configs")


def copy_source(to):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, to / folder, ignore=shutil.ignore_patterns("__pycache__"))


def build(kind, source):
    code = f"from setuptools.build_meta import build_{kind}; build_{kind}('..')"
    subprocess.run([sys.executable, "-c", code], cwd=source, check=True, capture_output=True)


def test_the_wheel_of_the_sdist_holds_every_file_under_one_top_level_name(tmp_path):
    source = tmp_path / "source"
    copy_source(source)
    expected = {
        ("" if path.parts[0] == "vcell_env" else "vcell_env/") + path.as_posix()
        for path in (path.relative_to(source) for path in source.rglob("*") if path.is_file())
    }
    for name in ("pyproject.toml", "README.md", "MANIFEST.in"):
        shutil.copy(ROOT / name, source)
    (source / "tests").mkdir()
    shutil.copy(__file__, source / "tests")
    build("sdist", source)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert not [name for name in sdist.getnames() if "/tests" in name]
        sdist.extractall(tmp_path, filter="data")
        build("wheel", tmp_path / sdist.getnames()[0])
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


def test_python_started_in_a_clone_finds_that_clones_subpackages(tmp_path):
    copy_source(tmp_path)
    code = (
        "from vcell_env import agents, baselines, configs, experiments\n"
        "for each in (baselines, agents, experiments, configs): print(each.__path__[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert [Path(line) for line in printed.splitlines()] == [tmp_path / f for f in FOLDERS[1:]]
