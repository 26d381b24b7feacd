import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeResult

import geomirror as gm
from geomirror.plot import convergence, efficiency, energy, errors, lyapunov, paths

PATH = [[0.0, 1.0], [1.0, 3.0], [2.0, 2.0]]


def test_the_points_of_a_stepper_are_a_path():
    stepper = gm.Stepper(gm.Euclidean(), gm.NaturalGradient(0.5), [1.0, 2.0])
    points = [stepper.x] + [stepper.update(stepper.x) for _ in range(3)]
    ax = paths(points)
    assert_allclose(ax.lines[0].get_xydata(), 0.5 ** np.arange(4)[:, None] * [1, 2])
    assert ax.get_legend() is None


@pytest.mark.parametrize(
    ("runs", "labels"),
    [
        (np.array(PATH), []),
        (map(tuple, PATH), []),
        ([PATH, np.array(PATH)], ["path 1", "path 2"]),
        ({"x": PATH, 0.1: PATH}, ["x", "0.1"]),
    ],
)
def test_paths_are_told_from_lists_of_paths(runs, labels):
    ax = paths(runs)
    assert ax.get_legend_handles_labels()[1] == labels
    assert [line.get_xydata().tolist() for line in ax.lines] == [PATH] * max(len(labels), 1)


@pytest.mark.parametrize("plot", [lambda v: convergence(v, minimum=0), lyapunov, energy])
def test_a_list_of_values_is_one_curve(plot):
    assert_allclose(plot([8, 4, 2]).lines[0].get_xydata(), [[1, 4], [2, 2]])
    assert [len(line.get_xdata()) for line in plot([[8, 4, 2], np.ones(5)]).lines] == [2, 4]


@pytest.mark.parametrize("plot", [errors, efficiency])
def test_a_pair_of_lists_is_one_curve(plot):
    assert_allclose(plot(([2, 1], [0.4, 0.1])).lines[0].get_xydata(), [[1, 0.1], [2, 0.4]])


def test_linear_axes_show_the_start_and_negative_values():
    ax = convergence([3, 1, -1], minimum=0, xscale="linear", yscale="linear")
    assert_allclose(ax.lines[0].get_xydata(), [[0, 3], [1, 1], [2, -1]])


def test_what_is_not_finite_leaves_a_gap():
    line = convergence([np.inf, 5, np.nan, 3, 1]).lines[0]
    assert_allclose(line.get_ydata(), [4, np.nan, 2, np.nan])
    ax = paths([*PATH, [np.inf, np.nan]])
    assert -5 < ax.get_xlim()[0] < 0 < 2 < ax.get_xlim()[1] < 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paths([]), "nothing to plot"),
        (lambda: convergence({}), "nothing to plot"),
        (lambda: paths(None), "NoneType"),
        (lambda: paths([1, 2, 3]), r"shape \(3,\)"),
        (lambda: paths([[1, 2], [3]]), "regular array"),
        (lambda: paths(np.ones((4, 5))), "two of the coordinates"),
        (lambda: paths([PATH, np.ones((2, 3))]), "each kind apart"),
        (lambda: paths([[np.nan, 1]]), "finite"),
        (lambda: paths(OptimizeResult(path={"a": np.ones(3)})), "several arrays"),
        (lambda: paths(PATH, metric=np.eye(2)), "must be a Metric"),
        (lambda: paths(PATH, fun=3), "must be a function"),
        (lambda: paths(PATH, fun=lambda w: w), "one number"),
        (lambda: convergence(np.array(PATH)), "one value of f for each iteration"),
        (lambda: convergence("run.npz"), "type str"),
        (lambda: convergence(OptimizeResult(x=1)), "takes a Result"),
        (lambda: convergence([1j, 2]), "complex"),
        (lambda: convergence([3, 2], minimum=5), "lower minimum"),
        (lambda: convergence([np.inf, np.inf]), "none of the values"),
        (lambda: convergence([3, 2], minimum=[0, 1]), "one number"),
        (lambda: errors([1, 2, 3]), "a Comparison, or a pair"),
        (lambda: errors(([0, 1], [1, 1])), "positive steps"),
        (lambda: errors(([1, 2], [np.nan, np.inf])), "finite"),
        (lambda: efficiency(([1], [1]), cost="flops"), "gradients, metric, seconds"),
    ],
)
def test_what_cannot_be_drawn_is_refused(call, message):
    with pytest.raises(gm.ArgumentError, match=message):
        call()


def test_a_second_path_keeps_the_first_in_view():
    ax = paths([[10, 10], [11, 11]], ax=paths(PATH))
    assert ax.viewLim.count_contains([*PATH, [10, 10], [11, 11]]) == 5
