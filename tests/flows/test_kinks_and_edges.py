"""Flows whose velocity is not smooth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, logm

import geomirror as gm

ORTHANT = gm.Euclidean(gm.Orthant())
KINK = {"fun": lambda w: abs(w[0]), "jac": np.sign, "x0": [1], "metric": gm.Euclidean()}
SLOPE = {"fun": lambda w: w[0], "jac": np.ones_like, "metric": ORTHANT}


def test_speed_restarts_fire_where_the_edge_is_met():
    # From rest at x, Z = x − t²/6 meets the edge when X = x − t²/10 is 0.4x.
    moments = np.cumsum(np.sqrt(6 * 0.4 ** np.arange(5)))
    flow = gm.accelerated_flow(**SLOPE, x0=[1], times=[3, 6], restart="speed")
    assert_allclose(flow.restarts, moments, rtol=1e-8)
    expected = [0.4 - (3 - moments[0]) ** 2 / 10, 0.4**5 - (6 - moments[4]) ** 2 / 10]
    assert_allclose(flow.x[:, 0], expected, atol=1e-9)


def test_the_singular_start_does_not_leap_over_an_edge():
    x0, t = 1e-8, 2e-3
    flow = gm.accelerated_flow(**SLOPE | {"jac": lambda w: [1, 0]}, x0=[x0, 1], times=[t, 1])
    assert_allclose(flow.x[0, 0], 0.4 * x0 * (np.sqrt(6 * x0) / t) ** 3, rtol=0, atol=1e-12)


def test_a_flow_that_comes_to_rest_on_a_kink_says_so():
    with pytest.warns(gm.GeomirrorWarning, match="stuck at time 1: .* kink"):
        flow = gm.gradient_flow(**KINK, times=[0.5, 2])
    assert flow.status is gm.Status.STEP_FAILED
    assert_allclose(flow.x, [[0.5]])


@pytest.mark.slow
def test_restarts_without_end_at_a_kink_say_so():
    with pytest.warns(gm.GeomirrorWarning, match="without end at time 3.16"):
        flow = gm.accelerated_flow(**KINK, times=[0.5, 10], restart="gradient")
    assert_allclose(flow.x, [[1 - 0.5**2 / 10]])


def test_a_long_stiff_flow_is_not_mistaken_for_a_stuck_one():
    h = np.array([1e6, 1, 1e-6])
    flow = gm.gradient_flow(
        lambda w: h @ w**2 / 2, np.ones(3), gm.Euclidean(), [1e6, 1e12], jac=lambda w: h * w
    )
    assert_allclose(flow.x, [[0, 0, np.exp(-1)], [0, 0, 0]], atol=1e-9)


@pytest.mark.parametrize("unit_trace", [False, True])
def test_an_eigenvalue_below_rounding(unit_trace):
    G, x0, metric = np.full((2, 2), 2.0), np.diag([0.7, 0.3]), gm.VonNeumann(unit_trace)
    fun, exact = lambda X: (G * X).sum(), expm(logm(x0) - 30 * G)
    flow = gm.gradient_flow(fun, x0, metric, [30])
    assert_allclose(flow.x[0], exact / (np.trace(exact) if unit_trace else 1), rtol=1e-8)
    result = gm.minimize(fun, x0, metric, gm.Mirrorless(30), maxiter=1, tol=0)
    assert result.status is gm.Status.LEFT_DOMAIN
    assert "MirrorDescent" in result.message
