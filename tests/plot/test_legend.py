import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import geomirror as gm

COLUMN = {"figure.figsize": (3.3, 2.5), "font.size": 8}
ZIGZAG = np.column_stack([np.arange(30) % 2, np.linspace(0, 1, 30)])


def assert_clear(figure):
    """Each legend is on the page, off the labels, and off points strewn along every line."""
    figure.draw_without_rendering()
    for ax in figure.axes:
        box = ax.get_legend().get_window_extent()
        assert figure.bbox.padded(1).count_contains(box.corners()) == 4
        assert not any(
            box.overlaps(other.xaxis.get_tightbbox()) for other in figure.axes if other.axison
        )
        for line in ax.lines:
            ends = line.get_transform().transform(line.get_xydata())
            points = np.linspace(ends[:-1], ends[1:], 100).reshape(-1, 2)
            shown = ((ax.bbox.min <= points) & (points <= ax.bbox.max)).all(axis=1)
            assert box.count_contains(points[shown]) == 0


def is_inside(ax):
    return ax.bbox.count_contains(ax.get_legend().get_window_extent().corners()) == 4


@pytest.mark.parametrize("name", ["convergence", "energy", "paths", "errors", "efficiency"])
def test_the_legend_is_clear_of_the_curves_in_a_column(plots, name):
    with plt.rc_context(COLUMN):
        assert_clear(plots[name]().figure)


def test_a_comparison_is_stacked_in_a_column(comparison):
    with plt.rc_context(COLUMN):
        figure = comparison.plot().figure
        assert_clear(figure)
    upper, lower = figure.axes
    assert figure.get_figwidth() == 3.3
    assert upper.bbox.y0 > lower.bbox.y1
    assert min(*upper.bbox.size, *lower.bbox.size) > 1.3 * figure.dpi


@pytest.mark.parametrize("layout", [None, "tight", "constrained"])
def test_the_legend_leaves_axes_that_a_path_fills(layout):
    ax = plt.subplots(figsize=(3.3, 3.3), layout=layout)[1]
    gm.plot.paths({"one": ZIGZAG, "other": ZIGZAG[:, ::-1]}, ax=ax)
    assert_clear(ax.figure)
    assert not is_inside(ax)


def test_the_legend_moves_when_the_figure_changes_afterwards():
    ax = gm.plot.paths({"a diagonal": [[0, 0], [1, 1]]})
    assert_clear(ax.figure)
    assert is_inside(ax)
    ax.plot(*ZIGZAG.T)
    ax.figure.set_size_inches(3.3, 2.5)
    assert_clear(pickle.loads(pickle.dumps(ax.figure)))


@pytest.mark.parametrize("seed", range(4))
def test_the_legend_is_clear_of_random_walks(seed):
    rng = np.random.default_rng(seed)
    walks = list(rng.normal(size=(2 + seed, 8, 2)).cumsum(axis=1))
    assert_clear(gm.plot.paths(walks, figsize=rng.uniform(3, 6, 2)).figure)


def test_the_legend_takes_the_place_in_the_rcparams_and_can_be_removed():
    with plt.rc_context({"legend.loc": "lower right"}):
        ax = gm.plot.paths({"a": [[0, 0], [1, 1]]})
    ax.figure.draw_without_rendering()
    x, y = ax.transAxes.inverted().transform(ax.get_legend().get_window_extent().min)
    assert x > 0.7
    assert y < 0.1
    ax.get_legend().remove()
    assert ax.get_legend() is None


def test_a_long_legend_takes_columns_and_leaves_the_axes_their_room():
    runs = {f"run {i}": 0.9 ** (i * np.arange(99)) for i in range(1, 11)}
    with plt.rc_context(COLUMN):
        ax = gm.plot.convergence(runs, minimum=0)
        assert_clear(ax.figure)
    assert ax.bbox.height > ax.figure.dpi
