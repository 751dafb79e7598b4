"""Under NUMBA_DISABLE_JIT=1, Python raises or warns where compiled code gives inf in silence."""

import os
import subprocess
import sys

CODE = """
import numpy as np
from vcell_env import Network, VirtualCellEnv
from vcell_env.baselines import allocate

unheard = Network.from_channel(np.array([1.0, 0.0])[:, None, None] + 0j, 1, 3, 1)
for decoding in ("separate", "joint"):
    for weights in (None, [1, 2]):
        print(allocate(unheard, "strongest", decoding=decoding, weights=weights).sum_rate_bps)
env = VirtualCellEnv(
    num_users=2, num_bs=1, num_bands=1, decoding="joint", action_mode="links"
)
env.reset(options={"network": unheard})
print(env.step(env.action_space.nvec - 1)[-1]["sum_rate_bps"])
"""


def test_a_user_whom_nobody_hears_and_one_who_harms_nobody_divide_nothing_by_zero():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", CODE]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert [round(float(word), 5) for word in done.stdout.split()] == [2.0] * 5
