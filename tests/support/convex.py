"""Problem (4) with α = γ, stated for CVXPY from the paper, in logarithms of the budget shares."""

import cvxpy as cp
import dense
import numpy as np


def objective(snr, links, share, weight=1.0):
    """Σ weight·ln SINR over the links."""
    sinr = snr * share / (1 + dense.interference(snr, share))
    return (np.broadcast_to(weight, snr.shape)[links] * np.log(sinr[links])).sum()


def solve(snr, links, weight=1.0):
    """Clarabel's shares [U, B, K], scaled into the budgets, and the seconds that it alone took."""
    users, bss, bands = np.nonzero(links)
    log_share = cp.Variable(len(users))
    log_sinr = []
    for link, (user, bs, band) in enumerate(zip(users, bss, bands, strict=True)):
        others = np.flatnonzero((bands == band) & (np.arange(len(users)) != link))
        heard = [log_share[others] + np.log(snr[users[others], bs, band])] if len(others) else []
        noise_and_interference = cp.log_sum_exp(cp.hstack([np.zeros(1), *heard]))
        log_sinr.append(log_share[link] + np.log(snr[user, bs, band]) - noise_and_interference)
    budgets = [cp.log_sum_exp(log_share[users == user]) <= 0 for user in np.unique(users)]
    total = np.broadcast_to(weight, snr.shape)[links] @ cp.hstack(log_sinr)
    problem = cp.Problem(cp.Maximize(total), budgets)
    problem.solve(solver=cp.CLARABEL)
    share = np.zeros(snr.shape)
    share[links] = np.exp(log_share.value)
    share /= np.maximum(share.sum(axis=(1, 2), keepdims=True), 1)
    return share, problem.solver_stats.solve_time
