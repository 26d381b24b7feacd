import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import gamma, jv, softmax

import geomirror as gm

TIMES = np.append(1e-6, np.linspace(0.1, 40, 100))
FORMS = ["dual", "primal"]
SPRING = {"fun": lambda w: w @ w / 2, "x0": [1.0], "metric": gm.Euclidean(), "jac": lambda w: w}


def bessel(r, t):
    return gamma(r / 2 + 1) * (2 / t) ** (r / 2) * jv(r / 2, t)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("r", [2, 3, 10])
@pytest.mark.parametrize("stiffness", [1, 1e8])
def test_the_flow_is_the_bessel_solution(form, r, stiffness):
    fun, times = lambda w: stiffness * w @ w / 2, TIMES / np.sqrt(stiffness)
    flow = gm.accelerated_flow(
        fun, [2, -1], gm.Euclidean(), times, r=r, form=form, jac=lambda w: stiffness * w
    )
    assert_allclose(flow.x, np.outer(bessel(r, TIMES), [2, -1]), rtol=0, atol=1e-8)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("domain", [gm.Simplex(), gm.Orthant()], ids=repr)
def test_accelerated_replicator_and_lotka_volterra_average_the_mirrored_path(form, domain):
    cost, x0 = np.array([0.0, 1.0, 3.0]), np.array([0.2, 0.3, 0.5])
    mirror = softmax if domain == gm.Simplex() else np.exp
    z = lambda t: mirror(np.log(x0) - t**2 / 6 * cost)
    flow = gm.accelerated_flow(lambda w: cost @ w, x0, gm.Entropy(domain), [0, 5], form=form)
    mean = [quad(lambda t, i=i: 3 * t**2 * z(t)[i] / 125, 0, 5)[0] for i in range(3)]
    assert_allclose(flow.z, [x0, z(5)], rtol=1e-8)
    assert_allclose(flow.x, [x0, mean], rtol=1e-8)


def test_the_primal_form_runs_without_a_dual():
    fun = lambda w: (w - 1) @ (w - 1)
    with pytest.raises(gm.NoDualError, match="primal"):
        gm.accelerated_flow(fun, [3, -1], gm.Paraboloid(), [1])

    def field(t, state):
        x, z = state[:2], state[2:]
        return [
            *(2 / t * (z - x)),
            *(-2 * t * np.linalg.solve(np.eye(2) + np.outer(z, z), 2 * (x - 1))),
        ]

    expected = solve_ivp(field, (1, 4), [3, -1, 3, -1], "LSODA", rtol=1e-12, atol=1e-13).y[:2, -1]
    flow = gm.accelerated_flow(
        fun, [3, -1], gm.Paraboloid(), [4], weights=gm.Weights.polynomial(2), form="primal"
    )
    assert_allclose(flow.x[0], expected, atol=1e-8)


# For r = 3, X = 3(sin t − t cos t)/t³: f first rises at its first zero. The speed peaks at X″ = 0.
FIRST_ZERO = brentq(lambda t: np.tan(t) - t, 4.4, 4.6)
FASTEST = brentq(lambda t: jv(1.5, t) - 4 / t * jv(2.5, t), 2, 3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("restart", "period"), [("speed", FASTEST), (1.5, 1.5), (2, 2)])
def test_each_restart_begins_the_same_curve_anew(form, restart, period):
    times = np.linspace(0.13, 9.1, 30)
    flow = gm.accelerated_flow(**SPRING, times=times, restart=restart, form=form)
    epochs, age = np.divmod(times, period)
    assert_allclose(flow.restarts, period * np.arange(1, epochs[-1] + 1), rtol=1e-7)
    assert_allclose(flow.x[:, 0], bessel(3, period) ** epochs * bessel(3, age), atol=1e-7)


@pytest.mark.parametrize("restart", ["gradient", "function"])
def test_the_gradient_restart_fires_where_the_objective_would_rise(restart):
    flow = gm.accelerated_flow(**SPRING, times=[3, 6], restart=restart)
    assert_allclose(flow.restarts, [FIRST_ZERO], rtol=1e-9)
    assert_allclose(flow.x[:, 0], [bessel(3, 3), 0], atol=1e-9)


def test_a_restarted_flow_runs_on_long_after_it_has_converged():
    problem = gm.problems.Quadratic.random(4)
    for restart in ("gradient", "speed"):
        flow = gm.accelerated_flow(
            problem.fun, problem.x0, problem.metric, [500], jac=problem.jac, restart=restart
        )
        assert_allclose(flow.x[0], problem.center, atol=1e-9)


def test_adaptive_averaging_matches_a_fine_grid():
    rates, h = np.array([1.0, 0.2]), 2e-4
    x = z = np.array([1.0, 1.0])
    a, switches = 3.0, 0
    for t in np.arange(1, 8, h):  # the midpoint rule, with the switch made between steps
        rising = rates * x @ (z - x) > 0
        switches += rising and a > 3.01 / t
        a = 3 / (t + h / 2) if rising else max(a, 3 / t)
        mx, mz = x + h / 2 * a * (z - x), z - h / 2 * 3 * t * rates * x
        x, z = x + h * a * (mz - mx), z - h * 3 * (t + h / 2) * rates * mx
    arguments = lambda w: rates @ w**2 / 2, [1, 1], gm.Euclidean(), [8]
    adaptive, plain = (
        gm.accelerated_flow(*arguments, weights=gm.Weights.polynomial(2, 3, adaptive=on))
        for on in (True, False)
    )
    assert switches >= 2
    assert_allclose(adaptive.x[0], x, rtol=5e-3)
    assert np.abs(plain.x[0] - x).max() > np.abs(x).max()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"form": "mirror"}, "dual"),
        ({"restart": "often"}, "gradient, speed"),
        ({"restart": -1}, "positive"),
        ({"r": 4, "weights": gm.Weights.polynomial(2)}, "either"),
        ({"weights": gm.Weights.polynomial(2, t0=5)}, "starts at 5"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(gm.ArgumentError, match=words):
        gm.accelerated_flow(**SPRING, times=[2], **options)


def test_a_tight_tolerance_does_not_chase_the_rounding_of_a_start_from_rest():
    calls, rates = [], np.array([2.0, 0.5])
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])

    def jac(X):
        calls.append(X)
        assert len(calls) < 10_000
        return turn * rates @ turn.T - np.linalg.inv(X)

    times, settings = [1, 2], {"rtol": 1e-12}
    flow = gm.accelerated_flow(np.sum, np.eye(2), gm.LogDet(), times, jac=jac, **settings)
    # The eigenvectors stay put, and the eigenvalues follow Burg's flow.
    burg, slope = gm.Burg(gm.Orthant()), lambda w: rates - 1 / w
    values = gm.accelerated_flow(np.sum, [1, 1], burg, times, jac=slope, **settings).x
    assert_allclose(flow.x, [turn * each @ turn.T for each in values], atol=1e-10)
