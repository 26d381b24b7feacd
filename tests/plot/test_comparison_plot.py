import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

bowl = lambda w: (w - 0.3) @ (w - 0.3)


@pytest.mark.parametrize(
    ("metric", "x0", "panels"),
    [
        (gm.Paraboloid(), [3, 1], 2),
        (gm.Entropy(gm.Simplex()), [0.1, 0.1, 0.8], 2),
        (gm.Entropy(gm.Orthant()), [0.01, 2], 2),
        (gm.Paraboloid(), [3, 1, 2], 1),
    ],
)
def test_the_picture_shows_the_errors_and_the_paths_where_they_fit(metric, x0, panels):
    comparison = gm.compare(bowl, x0, metric, steps=[0.05, 0.1])
    axes = comparison.plot().figure.axes
    assert len(axes) == panels
    assert_allclose(
        axes[-1].lines[0].get_xydata().T, [[0.05, 0.1], comparison.errors["NaturalGradient"]]
    )
    if panels == 2:
        assert len(axes[0].lines) == len(comparison.errors) + 1
        assert len(axes[0].patches) > 10
        assert axes[0].collections


def test_the_ellipses_are_balls_of_the_metric():
    A = np.array([[4.0, 1.0], [1.0, 1.0]])
    result = gm.minimize(bowl, [3, 1], gm.Mahalanobis(A), keep_path=True)
    outline = gm.plot.paths(result, metric=gm.Mahalanobis(A)).patches[0].get_xy()[:59]
    outline = outline - outline.mean(axis=0)
    lengths = np.einsum("ni,ij,nj->n", outline, A, outline)
    assert_allclose(lengths, lengths[0], rtol=1e-9)


def test_a_plot_draws_on_the_axes_it_is_given():
    comparison = gm.compare(bowl, [3, 1], gm.Paraboloid(), steps=[0.1])
    figure, (left, right, alone) = plt.subplots(1, 3)
    assert comparison.plot(ax=(left, right)) is left
    assert comparison.plot(ax=alone) is alone
    assert all(ax.lines for ax in figure.axes)
    assert plt.get_fignums() == [figure.number]


def test_each_path_error_is_dotted_in_the_colour_of_its_method(comparison):
    ax = gm.plot.errors(comparison)
    for name, solid, dotted in zip(comparison.errors, ax.lines[:2], ax.lines[2:], strict=True):
        assert_allclose(solid.get_ydata(), comparison.errors[name][::-1])
        assert_allclose(dotted.get_ydata(), comparison.path_errors[name][::-1])
        assert (dotted.get_color(), dotted.get_linestyle()) == (solid.get_color(), ":")


def test_a_path_error_of_rounding_does_not_stretch_the_axis():
    # Gradient descent on a round bowl keeps to the flow's straight line, ahead of its time.
    methods = [gm.NaturalGradient]
    comparison = gm.compare(bowl, [3, 1], gm.Euclidean(), steps=[0.05, 0.1], methods=methods)
    ax = gm.plot.errors(comparison)
    (low, high), in_time = ax.get_ylim(), comparison.errors["NaturalGradient"]
    assert in_time.min() / 10 < low < in_time.min() < in_time.max() < high
    triangles = ax.lines[-1]
    assert triangles.get_marker() == "v"
    assert_allclose(triangles.get_xdata(), [0.05, 0.1])
    bound = 10.0 ** int(ax.get_yticklabels()[0].get_text().removeprefix("$<10^{")[:-2])
    assert comparison.path_errors["NaturalGradient"].max() < bound < 1e-6


def test_the_flow_is_marked_at_the_times_of_the_marked_iterates(comparison):
    *runs, flow = comparison.plot().lines
    for run in runs:
        times = 0.1 * np.array(run.get_markevery())
        assert_allclose(comparison.flow.t[flow.get_markevery()], times)


@pytest.mark.parametrize("cost", ["gradients", "metric", "seconds"])
def test_efficiency_draws_each_error_at_its_cost(comparison, cost):
    ax = gm.plot.efficiency(comparison, cost=cost)
    for name, line in zip(comparison.errors, ax.lines, strict=True):
        pairs = zip(comparison.costs[name][cost], comparison.errors[name], strict=True)
        assert_allclose(sorted(line.get_xydata().tolist()), sorted(pairs))


def test_an_accelerated_method_is_drawn_over_its_own_flow():
    methods = [gm.MirrorDescent, gm.AcceleratedMirrorDescent]
    comparison = gm.compare(bowl, [3, 1], gm.Euclidean(), steps=[0.01], methods=methods)
    *_, plain, accelerated = comparison.plot().lines
    assert_allclose(plain.get_xydata(), comparison.flows["MirrorDescent"].x)
    assert_allclose(accelerated.get_xydata(), comparison.flows["AcceleratedMirrorDescent"].x)
    assert accelerated.get_label() == "accelerated flow, $r = 3$"


@pytest.mark.parametrize("plot", [gm.plot.errors, gm.plot.efficiency])
def test_the_legend_tells_of_failed_runs(plot):
    # Natural gradient multiplies w by 1 − 30η, and so leaves the orthant at the longer step.
    metric, options = gm.Entropy(gm.Orthant()), {"steps": [0.1, 0.02], "horizon": 0.1}
    ax = plot(gm.compare(lambda w: 30 * w[0], [1], metric, methods=[gm.NaturalGradient], **options))
    assert ax.lines[0].get_label() == "NaturalGradient (1 failed)"
