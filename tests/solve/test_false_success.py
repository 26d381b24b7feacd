"""A residual can be small far from the minimizer. The default rule is not taken in."""

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

E = gm.Euclidean()


def rosenbrock(u):
    return (u[0] - 1) ** 2 + 100 * (u[1] - u[0] ** 2) ** 2


def answer(*arguments, **options):
    result = gm.minimize(*arguments, **options)
    assert result.success, result.message
    return result.x


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1])
@pytest.mark.parametrize("origin", [0, 1000, 1e6])
@pytest.mark.parametrize("start", [0, 10])
def test_the_floor_of_a_valley_is_no_minimum(scale, origin, start):
    x = answer(lambda w: scale * rosenbrock(w - origin), [origin + start] * 2, E)
    assert_allclose(x - origin, 1, rtol=1e-3)


def test_a_steep_start_does_not_set_the_scale():
    assert_allclose(answer(lambda w: 1e-8 * (anp.exp(w[0]) - 3 * w[0]), [20], E), np.log(3), 1e-5)


@pytest.mark.parametrize("unit", [1e6, 1e7, 1e8])
@pytest.mark.parametrize("start", [0, 1])
def test_a_variable_does_not_hide_in_units_that_the_metric_does_not_know(unit, start):
    x = answer(lambda w: (w[0] / unit - 3) ** 2 + (w[1] - 2) ** 2, [start * unit, 0], E)
    assert_allclose(x, [3 * unit, 2], rtol=1e-5)


def test_a_run_that_cannot_move_such_a_variable_says_so():
    fun = lambda w: (w[0] / 1e8 - 3) ** 2 + (w[1] - 2) ** 2
    result = gm.minimize(fun, [1e8, 0], E, gm.NaturalGradient(0.3), maxiter=100)
    assert not result.success
    assert "Rescale the variables" in result.message


def test_a_mean_in_millions_is_found_beside_its_variance():
    data = np.array([1e6, 2e6, 6e6])
    fun = lambda p: anp.mean((data - p[0]) ** 2) / p[1] + anp.log(p[1])
    metric = gm.ProductMetric((E, gm.Burg(gm.Orthant())))
    assert_allclose(answer(fun, (0.0, 1.0), metric), [data.mean(), data.var()], rtol=1e-5)


def test_a_direction_that_a_pseudo_inverse_drops_is_no_limit_of_rounding():
    t = np.linspace(0, 1e4, 20)
    residuals = lambda b: b[0] * anp.exp(-b[1] * t) - 3e6 * np.exp(-5e-4 * t)
    metric = gm.PseudoInverse(gm.PullbackMetric(residuals))
    result = gm.minimize(lambda b: anp.sum(residuals(b) ** 2), [1e6, 1e-3], metric)
    assert result.success == np.allclose(result.x, [3e6, 5e-4], rtol=1e-4, atol=0)


def test_a_vertex_in_large_units_is_left():
    center, weights = np.array([0.6, 0.5, 0.2, -0.4]), np.array([1, 10, 100, 3])
    budget = gm.Affine(np.ones((1, 4)), 1e8, within=gm.Orthant())
    x = answer(lambda w: weights @ (w / 1e8 - center) ** 2, [0, 0, 0, 1e8], gm.Euclidean(budget))
    shares = 1 / weights[:3]
    assert_allclose(x / 1e8, [*center[:3] - 0.3 * shares / shares.sum(), 0], atol=1e-5)


@pytest.mark.parametrize("kind", [gm.Entropy, gm.Burg])
@pytest.mark.parametrize("unit", [1e-4, 1e-6])
def test_small_weights_are_found_from_large_ones(kind, unit):
    center = unit * np.array([0.5, 0.3, 0.2])
    x = answer(lambda w: anp.sum((w - center) ** 2), np.ones(3), kind(gm.Orthant()))
    assert_allclose(x, center, rtol=1e-3)


def test_a_small_covariance_is_found_from_a_large_one():
    S = 1e-6 * np.array([[2, 1], [1, 1]])
    fun = lambda q: anp.sum(q[0] ** 2) + anp.sum((q[1] - S) ** 2)
    assert_allclose(answer(fun, (np.zeros(2), np.eye(2)), gm.GaussianFisher())[1], S, rtol=1e-3)


@pytest.mark.parametrize("method", [gm.Mirrorless(), gm.MirrorDescent()], ids=repr)
def test_one_step_past_small_weights_is_not_the_answer(method):
    center = 1e-6 * np.array([0.5, 0.3, 0.2])
    fun = lambda w: anp.sum((w - center) ** 2)
    assert_allclose(answer(fun, [1e-6 / 3] * 3, gm.Burg(gm.Orthant()), method), center, rtol=1e-3)


@pytest.mark.parametrize("automatic", [True, False])
@pytest.mark.filterwarnings("ignore:autograd cannot differentiate fun .float")
def test_differences_see_a_logarithm_that_only_tiny_weights_feel(automatic):
    rates = np.array([5e-7, 3e-7, 2e-8])
    fun = lambda w: anp.sum(w - rates * anp.log(w))
    fun = fun if automatic else lambda w, fun=fun: float(fun(w))
    assert_allclose(answer(fun, np.ones(3), gm.Entropy(gm.Orthant())), rates, rtol=1e-5)


def test_float32_goes_on_along_a_valley():
    years = np.arange(2000, 2021, dtype=np.float32)
    A, y = np.stack([years, years**0], axis=1), (years - 2010) / 2 + 3
    misses = lambda w: A @ w.astype(np.float32) - y
    fun, jac = lambda w: np.mean(misses(w) ** 2), lambda w: 2 * misses(w) @ A / len(y)
    assert_allclose(answer(fun, [1, 1], E, jac=jac), [0.5, -1002], rtol=1e-3)


@pytest.mark.parametrize("wall", [np.inf, 20])
def test_an_infimum_is_still_a_success(wall):
    fun = lambda w: np.sum(np.logaddexp(0, -w)) if w.max() < wall else np.nan
    result = gm.minimize(fun, [0, 1], E, jac=lambda w: -1 / (1 + np.exp(w)))
    assert result.success, result.message
    assert result.fun < 1e-6


def test_a_run_from_an_answer_succeeds_at_once():
    fun = lambda w: anp.sum(anp.cosh(w - np.array([0.3, 2]))) + w[0] * w[1] / 3
    again = gm.minimize(fun, answer(fun, [0, 0], E, tol=1e-8), E)
    assert (again.success, again.nit) == (True, 0)
