import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose

import geomirror as gm

EVERY_PLOT = pytest.mark.parametrize(
    "name", ["convergence", "lyapunov", "energy", "paths", "errors", "efficiency"]
)


def curves(ax):
    return ax.get_legend_handles_labels()[0]


@EVERY_PLOT
def test_a_plot_follows_the_rcparams(plots, name):
    settings = {
        "figure.figsize": (3.3, 2.6),
        "font.size": 7,
        "font.family": "serif",
        "lines.linewidth": 0.7,
        "lines.markersize": 3,
        "axes.prop_cycle": plt.cycler(color=["red", "lime"], linestyle=["-.", "--"]),
    }
    with plt.rc_context(settings):
        ax = plots[name]()
    assert_allclose(ax.figure.get_size_inches(), (3.3, 2.6))
    assert [(c.get_color(), c.get_linestyle()) for c in curves(ax)] == [
        ("red", "-."),
        ("lime", "--"),
    ]
    assert {line.get_linewidth() for line in ax.lines} == {0.7}
    assert {line.get_markersize() for line in curves(ax)} == {3}
    texts = [ax.xaxis.label, *ax.get_legend().get_texts()]
    assert {(text.get_fontsize(), *text.get_fontfamily()) for text in texts} == {(7, "serif")}
    assert not ax.xaxis.get_major_ticks()[0].gridline.get_visible()


@EVERY_PLOT
def test_a_plot_takes_keywords_for_its_lines_axes_and_figure(plots, name):
    ax = plots[name](c="teal", lw=3, title="mine", xlabel="x", ylim=(0.5, 2), figsize=(4, 3))
    assert {(line.get_color(), line.get_linewidth()) for line in ax.lines} == {("teal", 3)}
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylim()) == ("mine", "x", (0.5, 2))
    assert_allclose(ax.figure.get_size_inches(), (4, 3))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"colour": "red"}, "colour is not a keyword"),
        ({"color": "nope"}, "nope"),
        ({"lw": 1, "linewidth": 2}, "aliases"),
        ({"xscale": "cubic"}, "xscale"),
        ({"figsize": 3.3}, "width and a height"),
        ({"ax": "left"}, "one matplotlib Axes"),
    ],
)
def test_a_bad_keyword_is_named(keywords, message):
    with pytest.raises(gm.ArgumentError, match=message):
        gm.plot.convergence([3, 2, 1], **keywords)


def test_nothing_is_dark_on_a_dark_background(comparison):
    with plt.style.context("dark_background"):
        ax = comparison.plot()
    keys = ax.figure.axes[1].get_legend().get_lines()
    colors = [line.get_color() for line in (*ax.lines, *keys)]
    colors += [ax.patches[0].get_edgecolor(), ax.collections[0].get_edgecolor()[0]]
    assert min(np.mean(to_rgb(color)) for color in colors) > 0.5


def test_a_second_call_goes_on_through_the_colours_of_the_axes():
    ax = plt.subplots()[1]
    ax.set_prop_cycle(color=["red", "blue"])
    for label in "ab":
        gm.plot.convergence([3, 2, 1], minimum=0, label=label, ax=ax)
    assert [line.get_color() for line in ax.lines] == ["red", "blue"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]


def test_markers_are_few_and_do_not_pile_up_where_a_run_converges():
    path = 0.99 ** np.arange(5000)[:, None] * [1, 1]
    line = gm.plot.paths(path).lines[0]
    marked = path[line.get_markevery(), 0]
    assert len(line.get_xydata()) == 5000
    assert 6 <= len(marked) <= 12
    assert_allclose(marked, np.linspace(1, 0, len(marked)), atol=0.011)
    assert gm.plot.paths(path, markevery=7).lines[0].get_markevery() == 7
