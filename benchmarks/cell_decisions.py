"""How long choosing the cells takes: for the shipped agents, and for stock PPO to learn it."""

import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from measuring import Figure, best_times, speedup
from training import _ppo, _time

from vcell_env import agents, baselines

_CLUSTER, _MERGE = "VirtualCellCluster-v0", "VirtualCellMerge-v0"
_DECISIONS, _SEEDS = 10, range(1_000_000, 1_000_500)
_TWENTY = {"num_bs": 20, "num_users": 160, "area_side_m": 1414}
_LARGE = """
import resource, time, gymnasium as gym, torch
from vcell_env import agents
torch.set_num_threads(1)
env = gym.make("VirtualCellCluster-v0", num_bs=500, num_users=4000, area_side_m=7071)
agent, (observation, _) = agents.load("pretrained-cluster", env), env.reset(seed=0)
started = time.process_time()
agent.predict(observation)
print(time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def cell_decisions() -> Iterator[Figure]:
    """Each agent beside `sampled`, at 20 BSs."""
    _ppo("MlpPolicy", gym.make(_MERGE))  # Skips without torch, and sets its threads.
    for name, settings in (
        ("pretrained-joint-cluster", {"config": "joint-cells"}),
        ("pretrained-cluster", _TWENTY),
    ):
        env = gym.make(_CLUSTER, **settings)
        observations = [env.reset(seed=seed)[0] for seed in range(_DECISIONS)]
        policies = agents.load(name, env), baselines.make_policy("sampled", env)
        jobs = [lambda p=p, seen=observations: [p.predict(one) for one in seen] for p in policies]
        ours_s, theirs_s = np.divide(best_times(*jobs, repeats=2), _DECISIONS)
        yield speedup(f"{name} / sampled, 20 BSs", ours_s, theirs_s, at_least=10)


def large_cell_decision() -> Iterator[Figure]:
    """In a process of its own, whose peak includes the environment and torch."""
    printed = subprocess.check_output([sys.executable, "-P", "-c", _LARGE], text=True)
    taken_s, peak_kb = map(float, printed.split())
    yield Figure("a decision on 500 BSs", taken_s, "4,000 users", at_most=5, unit=" s")
    yield Figure("its process's peak memory", peak_kb * 1024 / 1e9, "", at_most=2, unit=" GB")


def _mean_rate_bps(policy: Any, env: gym.Env) -> float:
    rates_bps = []
    for seed in _SEEDS:
        observation, info = env.reset(seed=seed)
        while not info:
            observation, *_, info = env.step(policy.predict(observation, deterministic=True)[0])
        rates_bps.append(info["sum_rate_bps"])
    return float(np.mean(rates_bps))


def stock_merging() -> Iterator[Figure]:
    """PPO with `MlpPolicy` and all its defaults, for three training seeds."""
    env = gym.make(_CLUSTER)
    minimax_bps = _mean_rate_bps(baselines.make_policy("minimax", env), env)
    for seed in range(3):
        model, label = _ppo("MlpPolicy", gym.make(_MERGE), seed=seed), f"PPO on merges, seed {seed}"
        yield _time(label, model, 40_000, at_most=120)
        ratio = _mean_rate_bps(model, gym.make(_MERGE)) / minimax_bps
        yield Figure(f"{label} / minimax", ratio, f"{ratio:.4f} over {len(_SEEDS)} seeds", 1.01)
