import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, minimize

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
        ({"options": {"ftol": 1e-3}}, "ftol"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, words):
    with pytest.raises(gm.ArgumentError, match=words):
        minimize(fun, [3, 1], method=METHOD, **options)
