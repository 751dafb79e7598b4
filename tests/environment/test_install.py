"""The package as a fresh interpreter meets it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vcell_env


def printed(code, **options):
    command = [sys.executable, "-W", "error", "-c", code]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


def test_a_step_loads_no_heavy_package():
    code = """
import sys, gymnasium
env = gymnasium.make("vcell_env:VirtualCell-v0", render_mode="rgb_array")
env.reset(seed=0)
env.step(env.action_space.sample())
print(*sys.modules)
"""
    loaded = set(printed(code).split())
    assert "numba" in loaded
    assert not loaded & {"torch", "matplotlib", "pettingzoo", "h5py", "pyproj"}


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "vcell_env"
    source = Path(vcell_env.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Files in the folders' places, because permissions do not bind root.
    for init in package.rglob("__init__.py"):
        init.with_name("__pycache__").touch()
    home = str(package / "__pycache__" / "home")
    variables = {**os.environ, "HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    code = "import vcell_env.cells as c; print(c.changed_bs([0, 0, 1], [0, 1, 2]), c.__path__[0])"
    assert printed(code, cwd=tmp_path, env=variables) == f"2 {package / 'cells'}\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_kernels_run_as_python_for_a_debugger_and_give_the_same_rewards():
    code = """
import gymnasium, vcell_env
from vcell_env.baselines import make_policy
for env_id in ("VirtualCellDynamic-v0", "VirtualCellTraffic-v0", "VirtualCellJoint-v0"):
    env = gymnasium.make(env_id, config="small")
    env.reset(seed=0)
    env.action_space.seed(0)
    print(*(env.step(env.action_space.sample())[1] for _ in range(4)))
env = gymnasium.make("VirtualCell-v0", config="small", action_mode="links")
print(env.step(make_policy("uc", env).predict(env.reset(seed=0)[0])[0])[1])
"""
    plain, compiled = (
        [float(word) for word in printed(code, env=os.environ | {"NUMBA_DISABLE_JIT": off}).split()]
        for off in "10"
    )
    assert len(plain) == 13
    assert plain == pytest.approx(compiled, abs=1e-4)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match=r"pettingzoo is not installed.*\[multi-agent\]"):
        vcell_env.parallel_env()
