import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, basinhopping, minimize

import geomirror as gm

CENTER = np.array([1.0, -2.0])
fun = lambda w, c=CENTER: (w - c) @ (w - c)
jac = lambda w, c=CENTER: 2 * (w - c)
METHOD = gm.scipy_method(gm.Paraboloid())


@pytest.mark.parametrize(
    ("objective", "gradient"),
    [(fun, None), (fun, jac), (lambda w, c: (fun(w, c), jac(w, c)), True)],
)
def test_args_jac_and_tol_are_passed_on(objective, gradient):
    result = minimize(objective, [3, 1], args=(2 * CENTER,), jac=gradient, method=METHOD, tol=1e-11)
    assert_allclose(result.x, 2 * CENTER, rtol=0, atol=1e-11)


def test_both_kinds_of_callback_and_the_options():
    points, values = [], []
    options = {"maxiter": 3, "keep_path": True}
    result = minimize(fun, [3, 1], method=METHOD, callback=points.append, options=options)
    keep = lambda intermediate_result: values.append(intermediate_result.fun)
    minimize(fun, [3, 1], method=METHOD, callback=keep, options=options)
    assert result.nit == 3
    assert np.array_equal(points, result.path[1:])
    assert np.array_equal(values, result.history[1:])


@pytest.mark.parametrize(
    ("metric", "bounds", "expected"),
    [
        (gm.Euclidean(), [(None, 0.6), (-1, None)], [0.6, -1]),
        (gm.Entropy(gm.Orthant()), Bounds(0, np.inf), [1, 0]),
        (gm.Entropy(gm.Simplex()), [(0, 1)] * 2, [1, 0]),
        (gm.Paraboloid(), [(None, None)] * 2, CENTER),
    ],
)
def test_bounds_that_can_be_honoured_are(metric, bounds, expected):
    result = minimize(fun, [0.5, 0.5], method=gm.scipy_method(metric), bounds=bounds)
    assert_allclose(result.x, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": [(0, 5), (0, 5)]}, "bounds.*cannot be honoured"),
        ({"constraints": {"type": "eq", "fun": np.sum}}, "constraints"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, "constraints"),
        ({"constraints": [NonlinearConstraint(np.prod, 0, 1)]}, "NonlinearConstraint"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 0)}, "3 columns"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, words):
    with pytest.raises(gm.ArgumentError, match=words):
        minimize(fun, [3, 1], method=METHOD, **options)


def test_unknown_keywords_are_accepted():
    assert METHOD(fun, np.ones(2), added_in_a_later_scipy=None).success
    with pytest.warns(gm.GeomirrorWarning, match="ftol"):
        assert minimize(fun, [3, 1], method=METHOD, options={"ftol": 1e-3}).success


# Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes", from their own starts.
HS21 = lambda w: w[0] ** 2 / 100 + w[1] ** 2 - 100
HS28 = lambda w: (w[0] + w[1]) ** 2 + (w[1] + w[2]) ** 2
HS53 = lambda w: (w[0] - w[1]) ** 2 + (w[1] + w[2] - 2) ** 2 + (w[3] - 1) ** 2 + (w[4] - 1) ** 2
A53 = sparse.csr_array([[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]])
MIXED = [LinearConstraint([1, 1], 1, 1), LinearConstraint([1, -1], -1e20, 2)]
PROGRAMS = {
    "inequality": (HS21, [-1, -1], [(2, 50), (-50, 50)], LinearConstraint([10, -1], 10), [2, 0]),
    "equality": (HS28, [-4, 1, 1], None, LinearConstraint([1, 2, 3], 1, 1), [0.5, -0.5, 0.5]),
    "sparse": (
        HS53,
        [2] * 5,
        Bounds(-10, 10),
        LinearConstraint(A53, 0, 0),
        np.array([-33, 11, 27, -5, 11]) / 43,
    ),
    "pressed": (fun, [9, 9], Bounds(0, 5), LinearConstraint([1, 0], 0, 0), [0, 0]),
    "one point": (fun, [9, 9], Bounds(0, 5), LinearConstraint([[1, 2], [2, 1]], 2, 2), [2 / 3] * 2),
    "both": (fun, [9, 9], None, MIXED, [1.5, -0.5]),
    "fixed": (fun, [9, 9], [(0.3, 0.3), (None, 0)], (), [0.3, -2]),
}


@pytest.mark.parametrize("metric", [gm.Euclidean(), gm.LogBarrier(gm.Reals())], ids=repr)
@pytest.mark.parametrize("name", PROGRAMS)
def test_linear_constraints_are_honoured_from_any_start(metric, name):
    objective, x0, bounds, constraints, expected = PROGRAMS[name]
    method = gm.scipy_method(metric)
    result = minimize(objective, x0, method=method, bounds=bounds, constraints=constraints)
    assert result.success, result.message
    assert_allclose(result.x, expected, atol=1e-5)


@pytest.mark.parametrize(
    "metric",
    [gm.Paraboloid(), gm.Entropy(gm.Orthant()), gm.Mahalanobis(np.eye(3) + 1)],
    ids=["no dual", "steep", "potential"],
)
def test_every_metric_honours_equalities_and_equal_bounds(metric):
    posed = {"constraints": LinearConstraint([1, 1, 1], 3, 3), "args": (np.array([2, 1, 0]),)}
    bounds = [(None, None), (None, None), (1, 1)]
    result = minimize(fun, [5, 0, 2], method=gm.scipy_method(metric), bounds=bounds, **posed)
    assert_allclose(result.x, [1.5, 0.5, 1], atol=1e-5)


@pytest.mark.parametrize("metric", [gm.Euclidean(), gm.LogBarrier(gm.Box(-2, 2))], ids=repr)
def test_basinhopping_may_hop_out_of_the_bounds(metric):
    def wells(w):
        assert abs(w[0]) <= 2
        return (w[0] ** 2 - 1) ** 2 + w[0] ** 3 / 3 - w[0]

    slope = lambda w: (w**2 - 1) * (4 * w + 1)
    local = {"method": gm.scipy_method(metric), "jac": slope, "bounds": [(-2, 2)]}
    best = basinhopping(wells, [-3.0], 6, stepsize=4, minimizer_kwargs=local, seed=0)
    assert_allclose(best.x, 1, atol=1e-5)
