"""What a picture shows, read back from its artists and pixels."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.path import Path
from matplotlib.text import Text
from scipy.cluster.hierarchy import fcluster
from scipy.spatial.distance import cdist

from vcell_env import Network, minimax_linkage
from vcell_env.viewer import Scene, draw_cells, draw_side_by_side, render_scene, render_side_by_side
from vcell_env.viewer.dendrogram import find_cut
from vcell_env.viewer.frame import draw_scene
from vcell_env.viewer.style import COLORS
from vcell_env.viewer.territory import find_territories

BS_XY = np.array([[0.0, 0.0], [900.0, 0.0], [100.0, 0.0]])
USER_XY = np.array([[0.0, 200.0], [800.0, -300.0], [300.0, 100.0], [600.0, 400.0]])
GAIN = 1e-9 * np.arange(1, 25).reshape(4, 3, 2)
RATES_BPS = np.zeros((4, 3, 2))
RATES_BPS[0, 0], RATES_BPS[1, 1, 0], RATES_BPS[2, 2, 1] = (1e6, 3e6), 2e6, 1e6
SCENE = Scene(
    Network(GAIN, bs_xy=BS_XY, user_xy=USER_XY),
    bs_cell=np.array([0, 1, 0]),
    user_cell=np.array([0, 1, 0, 1]),
    link_rates_bps=RATES_BPS,
    linkage=np.array([[0, 2, 100, 2], [1, 3, 800, 3]]),
)


def dots(axes):
    """The RGBA colour at each marked position."""
    return {
        tuple(xy): group.get_facecolor()[0]
        for group in axes.collections
        if isinstance(group, PathCollection)
        for xy in group.get_offsets().data
    }


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_bss_and_users_take_their_cells_colours_whatever_the_labels():
    axes = Figure().subplots()
    draw_cells(axes, SCENE.network, [7, 40, 7], [7, 40, 7, 40])
    drawn = dots(axes)
    assert len(drawn) == 7
    for xy, cell in zip([*BS_XY, *USER_XY], [0, 1, 0, 0, 1, 0, 1], strict=True):
        np.testing.assert_array_equal(drawn[tuple(xy)], COLORS[cell])


def test_links_join_the_active_pairs_and_widen_with_rate():
    axes = draw_scene(SCENE).axes[0]
    (links,) = (group for group in axes.collections if group.get_gid() == "links")
    np.testing.assert_array_equal(links.get_segments(), np.stack([USER_XY[:3], BS_XY], axis=1))
    at_4, at_2, at_1 = links.get_linewidths()
    assert at_4 - at_2 == pytest.approx(2 * (at_2 - at_1))
    assert at_2 > at_1
    assert [dots(axes)[tuple(xy)][3] < 1 for xy in USER_XY] == [False, False, False, True]


def test_the_grid_holds_each_bss_rates_under_its_number():
    figure = draw_scene(SCENE)
    _, tree, _, grid, _ = figure.axes
    assert [label.get_text() for label in grid.get_xticklabels()] == ["1", "0", "2"]
    assert grid.images[0].get_array().tolist() == [[2, 1, None], [None, 3, 1]]
    assert 100 < tree.lines[0].get_ydata()[0] < 800
    assert {
        "4 users · 3 BSs · 2 bands · 2 cells · sum rate 7 Mbit/s",
        "Dendrogram, cut at V = 2",
        "Merge height (m)",
        "Rate per BS (Mbit/s); white is idle",
    } <= set(texts(figure))


def test_the_cut_line_gives_the_cells_for_every_count():
    linkage = minimax_linkage(np.random.default_rng(0).uniform(0, 1000, (12, 2)))
    for count in range(1, 13):
        labels = fcluster(linkage, count, "maxclust")
        height = find_cut(linkage, labels).height
        assert (linkage[:, 2] > height).sum() + 1 == len(set(labels))


def test_cells_that_are_no_cut_of_the_tree_get_ties_in_place_of_a_dendrogram():
    scene = replace(SCENE, bs_cell=np.array([0, 0, 1]))
    figure = draw_scene(scene)
    assert not any("Dendrogram" in text for text in texts(figure))
    (ties,) = (group for group in figure.axes[0].collections if group.get_gid() == "ties")
    assert [tie[1].tolist() for tie in ties.get_segments()] == [[450, 0], [450, 0], [100, 0]]
    np.testing.assert_array_equal(render_scene(scene), render_scene(replace(scene, linkage=None)))


@pytest.mark.parametrize("network", [SCENE.network, Network(GAIN)], ids=["map", "no positions"])
def test_two_partitions_stand_side_by_side_under_their_titles(network):
    left = replace(SCENE, network=network, title="$mine$")
    right = replace(left, bs_cell=np.array([2, 0, 1]), user_cell=np.array([2, 0, 1, 0]), title="")
    assert render_side_by_side(left, right).shape == (720, 1280, 3)
    one, other = draw_side_by_side(left, right, 7, 3).axes
    assert {"$mine$", "2 cells of up to 2 BSs · sum rate 7 Mbit/s"} <= set(texts(one))
    assert "3 cells of up to 1 BS · sum rate 7 Mbit/s" in texts(other)


def test_a_cell_that_both_partitions_have_keeps_its_colour():
    relabelled = replace(SCENE, bs_cell=1 - SCENE.bs_cell, user_cell=1 - SCENE.user_cell)
    one, other = map(dots, draw_side_by_side(SCENE, relabelled, 7, 3).axes)
    assert len(one) == 7
    assert all((one[xy] == other[xy]).all() for xy in one)
    moved = replace(SCENE, network=Network(GAIN, bs_xy=BS_XY + 1))
    with pytest.raises(ValueError, match="one deployment"):
        render_side_by_side(SCENE, moved)


def test_without_a_hierarchy_bars_show_each_bss_rate():
    bars = draw_scene(replace(SCENE, linkage=None)).axes[1].patches
    assert [bar.get_height() for bar in bars] == [4, 1, 2]


def test_without_positions_the_gains_are_shown_cell_by_cell():
    figure = draw_scene(replace(SCENE, network=Network(GAIN)))
    expected = GAIN.max(axis=2)[np.ix_([1, 3, 0, 2], [1, 0, 2])]
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), 10 * np.log10(expected))
    blocks = [block.get_bbox().bounds for block in figure.axes[0].patches]
    assert blocks == [(0.5, 1.5, 2, 2), (-0.5, -0.5, 1, 2)]
    assert "Merge height (dB)" in texts(figure)


def test_a_territory_is_the_ground_nearest_to_its_bs():
    rng = np.random.default_rng(0)
    bs_xy, ground = rng.uniform(0, 1000, (20, 2)), rng.uniform(-500, 1500, (500, 2))
    territories = find_territories(bs_xy, 1000)
    nearest = cdist(ground, bs_xy).argmin(axis=1)
    for bs, polygon in zip(territories.owners, territories.polygons, strict=True):
        np.testing.assert_array_equal(Path(polygon).contains_points(ground), nearest == bs)


def test_numbers_of_close_bss_do_not_overlap():
    bs_xy = [[500, 500], [505, 500], [500, 505], [0, 0], [1000, 1000], [1000, 1000]]
    axes = Figure((8, 8)).subplots()
    draw_cells(axes, Network(np.ones((1, 6, 1)), bs_xy=bs_xy), np.arange(6), [0])
    assert [text.get_text() for text in axes.texts] == ["0", "1", "2", "3", "4, 5"]
    boxes = [text.get_window_extent() for text in axes.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 5


def test_names_and_titles_stay_text():
    scene = replace(SCENE, bs_names=(r"$\oops{$", "a\nb\0", "W" * 500), title="$x^$ <b>&")
    figure = draw_scene(scene)
    figure.draw_without_rendering()  # As mathtext these would raise, and a missing glyph warns.
    assert {r"0: $\oops{$", "1: a b\ufffd", "$x^$ <b>&"} <= set(texts(figure))
    long_name = figure.axes[3].get_xticklabels()[2]
    assert long_name.get_text().endswith("W…")
    assert long_name.get_window_extent().y0 >= 0


def test_a_name_takes_another_font_or_else_gives_way_to_its_number(monkeypatch):
    # Matplotlib's own fonts have no Chinese, and only its STIX has this letter.
    shipped = [font for font in fontManager.ttflist if matplotlib.get_data_path() in font.fname]
    monkeypatch.setattr(fontManager, "ttflist", shipped)
    with pytest.warns(UserWarning, match="no installed font can draw '北站'"):
        figure = draw_scene(
            replace(SCENE, bs_names=("北站", "\N{MATHEMATICAL FRAKTUR CAPITAL A}", ""))
        )
    figure.draw_without_rendering()  # A missing glyph would warn.
    labels = [label.get_text() for label in figure.axes[3].get_xticklabels()]
    assert labels == ["1: \N{MATHEMATICAL FRAKTUR CAPITAL A}", "0", "2"]


def artist(figure, gid):
    (found,) = figure.findobj(lambda each: each.get_gid() == gid)
    return found


def test_queues_are_bars_by_cell_and_rings_on_the_map():
    figure = draw_scene(replace(SCENE, queued_packets=np.array([1, 0, 5, 2])))
    bars, rings = artist(figure, "queues"), artist(figure, "rings")
    assert [top[1] for _, top in bars.get_segments()] == [5, 1, 2, 0]
    np.testing.assert_array_equal(bars.get_colors(), COLORS[[0, 0, 1, 1]])
    np.testing.assert_array_equal(rings.get_offsets(), USER_XY[[0, 2, 3]])
    assert rings.get_sizes().argsort().tolist() == [0, 2, 1]
    assert "Queues: 8 packets at 3 users" in texts(figure)


def test_under_joint_decoding_a_rate_is_its_cells_whichever_bs_it_is_counted_at():
    for rates_bps in (RATES_BPS, RATES_BPS[:, ::-1]):
        figure = draw_scene(replace(SCENE, link_rates_bps=rates_bps, joint_decoding=True))
        assert figure.axes[3].images[0].get_array().filled(0).tolist() == [[2, 1, 1], [0, 4, 4]]
        ends = [segment[1] for segment in artist(figure, "links").get_segments()]
        np.testing.assert_array_equal(ends, BS_XY[[2, 1, 2]])


def test_the_sectors_of_a_mast_are_drawn_apart():
    bs_xy = np.array([[0.87, 0.5], [-0.87, 0.5], [0.0, -1.0]])
    axes = Figure().subplots()
    draw_cells(axes, Network(GAIN, bs_xy=bs_xy, user_xy=USER_XY), [0, 1, 2], [0, 1, 0, 1])
    drawn_px = axes.transData.transform(list(dots(axes))[-3:])
    assert cdist(drawn_px, drawn_px)[np.triu_indices(3, 1)].min() > 10


def test_the_users_matplotlib_style_does_not_reach_the_frame():
    plain = render_scene(SCENE)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "axes.labelcolor": "w"}):
        np.testing.assert_array_equal(render_scene(SCENE), plain)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bs_cell": [0, 1]}, "bs_cell must be 3 integers"),
        ({"user_cell": [0, 1, 0, 5]}, "cell 5, which has no BS"),
        ({"link_rates_bps": RATES_BPS[:2]}, r"link_rates_bps must have shape \(4, 3, 2\)"),
        ({"link_rates_bps": RATES_BPS * np.nan}, "NaN"),
        ({"bs_names": ("a",)}, "must hold 3 names"),
    ],
)
def test_a_scene_that_does_not_fit_its_network_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        replace(SCENE, **change)
