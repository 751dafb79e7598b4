from itertools import product
from pathlib import Path

import numpy as np
import pytest
from run_folders import csv_rows

from vcell_env import VirtualCellEnv
from vcell_env.baselines import PAPER_SCHEMES, allocate
from vcell_env.experiments import reproduce_paper
from vcell_env.experiments.paper.claims import CLAIMS
from vcell_env.experiments.paper.figures import clusterings_figure
from vcell_env.experiments.paper.sweep import AFFILIATIONS, CLUSTERINGS, PaperResults
from vcell_env.experiments.paper.verdicts import judge

QUICK = {"config": "small", "realizations": 2, "workers": 1, "progress": False, "out": "out"}
FIXTURE = Path(__file__).parents[1] / "fixtures" / "paper_run"


def as_the_paper_says(clustering, rule, scheme, cells):
    """A made-up mean rate, under which every claim is true."""
    if cells == 1:
        return 100.0 if scheme in ("uc", "continuous") else 99.0
    rate = 98.5 - (cells - 2) if scheme in ("bsc", "msrm") else 95 - 5.5 * (cells - 2)
    if clustering != "minimax" and cells < (9 if clustering == "kmeans" else 10):  # Else a tie.
        rate *= 0.9 if clustering == "kmeans" else 0.5 + cells / 20
    return rate * (0.98 if rule == "closest" else 1)


def made_up(mean_rate, noise=1e-4):
    rng = np.random.default_rng(0)
    deployment = rng.uniform(0.7, 1.3, (30, 1))
    rates = {
        curve: deployment
        * [mean_rate(*curve, cells) for cells in range(1, 11)]
        * rng.normal(1, noise, (30, 10))
        for curve in product(CLUSTERINGS, AFFILIATIONS, PAPER_SCHEMES)
    }
    return PaperResults(None, list(range(30)), rates, {"minimax": np.zeros((30, 9))})


def outcomes(results):
    return {claim.statement: judge(claim, results).outcome for claim in CLAIMS}


def test_every_claim_holds_in_a_world_where_it_is_true():
    assert set(outcomes(made_up(as_the_paper_says)).values()) == {"holds"}


@pytest.mark.parametrize(
    ("claim", "where", "factor"),
    [
        ("on every curve", ("minimax", "closest", "uc", 6), 1.2),
        ("for the best scheme", ("minimax", "closest", "bsc", 6), 1.05),
        ("Best channel beats", ("minimax", "closest", "uc", 8), 1.03),
        ("are alike", ("minimax", "best_channel", "msrm", 4), 0.97),
        ("best for V > 1", ("minimax", "closest", "uc", 2), 1.05),
        ("best at V = 1", ("minimax", "best_channel", "continuous", 1), 0.98),
        ("penalty", ("minimax", "closest", "uc", 10), 0.5),
        ("come near", ("minimax", "best_channel", "uc", 1), 1.05),
        ("beats K-means", ("kmeans", "closest", "bsc", 5), 1.2),
        ("beats spectral, σ = √", ("spectral_narrow", "closest", "bsc", 9), 1.1),
        ("beats spectral, σ = 1", ("spectral_wide", "closest", "bsc", 9), 1.1),
        ("√1000, gets worse", ("spectral_narrow", "closest", "bsc", 5), 1.1),
        ("= 1000, gets worse", ("spectral_wide", "closest", "bsc", 5), 1.1),
    ],
)
def test_one_contrary_point_refutes_its_claim(claim, where, factor):
    results = made_up(lambda *at: as_the_paper_says(*at) * (factor if at == where else 1))
    (tested,) = [each for each in CLAIMS if claim in each.statement]
    assert judge(tested, results).outcome == "does not hold"


def test_noise_leaves_the_claims_inconclusive():
    found = outcomes(made_up(lambda *_: 100.0, noise=0.2))
    del found["The fully distributed penalty reaches about 50%"]  # Far from equal rates.
    assert set(found.values()) == {"inconclusive"}


def test_the_sweep_is_allocate_with_the_exact_solver_and_writes_its_figures():
    report = reproduce_paper(**QUICK).report
    rows = csv_rows(report.parent)
    assert len(rows) == 2 * 4 * 2 * 4 * 4
    env = VirtualCellEnv("small")
    for row in rows[::7]:
        env.reset(seed=int(row["seed"]))
        clustering, _, width = row["clustering"].partition("_")
        expected = allocate(
            env.network,
            row["policy"],
            num_cells=int(row["num_cells"]),
            affiliation=row["affiliation"],
            clustering=clustering,
            spectral_sigma_m=1000**0.5 if width == "narrow" else 1000,
            solver="exact",
        )
        assert float(row["sum_rate_bps"]) == expected.sum_rate_bps
    figures = {path.stem for path in Path("out/figures").glob("*.pdf")}
    assert figures == {"schemes", "clusterings", "disturbance"}
    assert report.read_text("utf-8").count("<img") == 3


def by_longitude(points, num_cells):
    return np.argsort(np.argsort(points[:, 0])) * num_cells // len(points)


def test_a_users_clustering_is_one_more_curve_and_moves_no_verdict(no_figures):
    own = reproduce_paper(clustering=by_longitude, solver="fast", **QUICK)
    env, rates = VirtualCellEnv("small"), []
    for seed in own.results.seeds:
        env.reset(seed=seed)
        cells = by_longitude(env.network.bs_xy, 2)
        rates.append([allocate(env.network, n, bs_cell=cells).sum_rate_bps for n in PAPER_SCHEMES])
    best_bps = np.mean(rates, axis=0).max()
    above, _, below, _ = clusterings_figure(own.results).axes
    assert above.lines[-1].get_label() == "by_longitude"
    assert above.lines[-1].get_ydata()[1] == pytest.approx(best_bps / 1e6)
    ratio = best_bps / own.results.best("minimax", "best_channel")[:, 1].mean()
    assert below.lines[-1].get_ydata()[1] == pytest.approx(ratio)
    assert f"| 2 | {ratio:.3f}" in Path("out/verdicts.md").read_text("utf-8")
    assert f"{__name__}:by_longitude" in {row["clustering"] for row in csv_rows(Path("out"))}
    plain = reproduce_paper(solver="fast", **QUICK | {"out": "plain"})
    assert repr(plain.verdicts) == repr(own.verdicts)


def test_the_command_prints_a_verdict_on_each_claim(vcell):
    status, lines, _ = vcell("paper --solver fast --set num_bs=1 --realizations 1 --workers 1")
    assert status == 0
    assert sum("  inconclusive  " in line for line in lines) == len(CLAIMS)
    assert Path(lines[-1]).is_file()


def test_settings_that_the_sweep_ignores_are_named(no_figures):
    with pytest.warns(UserWarning, match="ignores affiliation, coordination_price"):
        reproduce_paper(env_id="VirtualCellCost-v0", affiliation="closest", solver="fast", **QUICK)


def test_the_receivers_limits_apply_and_a_scheme_is_refused(no_figures):
    limits = {"max_sinr_db": 10, "coherence_symbols": 40}
    limited = reproduce_paper(solver="fast", **limits, **QUICK)
    env = VirtualCellEnv("small")
    env.reset(seed=limited.results.seeds[0])
    rate_bps = limited.results.sum_rate_bps["minimax", "best_channel", "bsc"][0, 1]
    assert rate_bps == allocate(env.network, "bsc", 2, **limits).sum_rate_bps
    assert "plan without the cap" in limited.report.read_text("utf-8")
    with pytest.raises(ValueError, match="forms the cells itself"):
        reproduce_paper(scheme="bsc", **QUICK)


def test_a_network_without_positions_is_refused():
    np.save("gains.npy", np.full((16, 4, 2), 1e-12))
    with pytest.raises(ValueError, match="needs the positions"):
        reproduce_paper(
            gain_file="gains.npy", gain_axes="user,bs,band", gain_unit="linear", **QUICK
        )
    assert not Path("out").exists()


def test_the_stored_run_of_format_1_opens():
    results = PaperResults.read(FIXTURE)
    assert (results.seeds, results.num_bs) == ([1_000_000], 2)
    assert results.sum_rate_bps["minimax", "closest", "uc"][0] == pytest.approx(
        [919581, 307442], abs=1
    )
