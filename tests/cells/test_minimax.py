import itertools
import json

import numpy as np
import pytest
from scipy.cluster.hierarchy import cut_tree, is_monotonic, is_valid_linkage
from scipy.spatial.distance import cdist

from vcell_env import minimax_linkage
from vcell_env.cells import cell_table, changed_bs


def merged_sets(pairs, leaves):
    """The members of each merge, from pairs of SciPy's cluster numbers."""
    clusters = [frozenset([leaf]) for leaf in range(leaves)]
    for left, right in pairs:
        clusters.append(clusters[int(left)] | clusters[int(right)])
    return clusters[leaves:]


def algorithm_1(xy):
    """Each merge's members and radius, by trying every pair of clusters."""
    distance = cdist(xy, xy)

    def radius_and_diameter(members):
        reach = distance[np.ix_(list(members), list(members))].max(axis=1)
        return reach.min(), reach.max()

    clusters = {frozenset([leaf]) for leaf in range(len(xy))}
    while len(clusters) > 1:
        union = min(
            (a | b for a, b in itertools.combinations(clusters, 2)), key=radius_and_diameter
        )
        clusters = {cluster for cluster in clusters if not cluster <= union} | {union}
        yield union, radius_and_diameter(union)[0]


@pytest.mark.parametrize("seed", range(20))
def test_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (rng.integers(2, 16), 2))
    linkage = minimax_linkage(xy)
    members, radii = zip(*algorithm_1(xy), strict=True)
    assert merged_sets(linkage[:, :2], len(xy)) == list(members)
    assert linkage[:, 2] == pytest.approx(radii)
    assert linkage[:, 3].tolist() == list(map(len, members))
    assert is_valid_linkage(linkage)
    assert is_monotonic(linkage)


def test_equals_protoclust(reference_data):
    cases = json.loads((reference_data / "minimax_protoclust.json").read_text())
    assert cases
    for case in cases:
        leaves, merge = len(case["xy"]), np.array(case["merge"])
        expected = merged_sets(np.where(merge < 0, -merge - 1, merge + leaves - 1), leaves)
        linkage = minimax_linkage(case["xy"])
        assert linkage[:, 2] == pytest.approx(case["height"]), case["name"]
        assert merged_sets(linkage[:, :2], leaves) == expected, case["name"]


def test_cells_are_scipys_cuts_of_the_dendrogram():
    xy = np.random.default_rng(0).random((30, 2))
    cuts = cut_tree(minimax_linkage(xy)).T[::-1]
    assert [changed_bs(*pair) for pair in zip(cell_table(xy), cuts, strict=True)] == [0] * 30


def test_one_point_has_no_merges():
    assert minimax_linkage([[3, 4]]).shape == (0, 4)


@pytest.mark.parametrize(
    ("xy", "message"),
    [
        ([1, 2], "one row per point"),
        (np.zeros((0, 2)), "one row per point"),
        ([[0, 0], [1, np.nan]], "NaN"),
        (np.zeros((2501, 2)), "limit of 2,500"),
    ],
)
def test_bad_points_are_named(xy, message):
    with pytest.raises(ValueError, match=message):
        minimax_linkage(xy)
