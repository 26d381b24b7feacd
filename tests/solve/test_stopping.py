"""A run ends at the minimizer, whatever the units, and says truly why it ended."""

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

E = gm.Euclidean()


def restated(seed, kind, value=1.0, unit=1.0, origin=0.0):
    """A run's error on a random problem in other units, as a share of what the rule allows."""
    rng = np.random.default_rng(seed)
    A, center, start = rng.normal(size=(6, 3)), rng.normal(size=3), rng.normal(size=3)
    start[seed % 3] *= seed % 2
    unit = unit * np.ones(3)
    back = lambda w: (w - origin) / unit
    fun = lambda w: value * np.sum(np.hypot(1, A @ (back(w) - center)))
    jac = lambda w: value * A.T @ ((r := A @ (back(w) - center)) / np.hypot(1, r)) / unit
    curved = gm.DiagonalMetric(lambda w: (2 + np.tanh(back(w)[::-1])) / unit**2)
    metric, method = {
        "default": (curved, None),
        "mirror": (gm.Mahalanobis(np.diag(unit**-2)), None),
        "natural": (curved, gm.NaturalGradient()),
        "fixed": (curved, gm.NaturalGradient(0.1 / value)),
    }[kind]
    result = gm.minimize(fun, origin + unit * start, metric, method, jac=jac, maxiter=20_000)
    assert result.success, result.message
    # The Hessian at the minimizer is AᵀA, and the metrics' norms are within √3 of the plain one.
    first = np.linalg.norm(jac(origin + unit * start) * unit / value)
    allowed = 1e-5 * first * np.sqrt(3) / np.linalg.eigvalsh(A.T @ A)[0]
    return np.linalg.norm(back(result.x) - center) / allowed


@pytest.mark.parametrize("kind", ["default", "mirror", "natural", "fixed"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "change",
    [
        {"value": 1e-12},
        {"value": 1e12},
        {"unit": 1e8},
        {"unit": 1e-8},
        {"unit": np.array([1e8, 1, 1e-8])},
        {"origin": 1e6},
        {"origin": 1e6, "value": 1e-9},
    ],
    ids=str,
)
def test_the_minimizer_does_not_depend_on_units(kind, seed, change):
    assert restated(seed, kind, **change) < 1


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12, 1e24])
@pytest.mark.parametrize("kind", [gm.Entropy, gm.Euclidean, gm.Burg])
def test_a_small_objective_is_not_solved_at_its_start(scale, kind):
    def parity(w):
        risk = w * (np.diag([0.004, 0.02]) ** 2 @ w)
        return scale * (risk[0] - risk[1]) ** 2

    result = gm.minimize(parity, [0.5, 0.5], kind(gm.Simplex()))
    assert result.success, result.message
    # The gap starts at 4e-8, and near the answer is at least 8.5e-9 times the error.
    assert_allclose(result.x, [5 / 6, 1 / 6], rtol=0, atol=1e-5 * 4e-8 / 8.5e-9)


@pytest.mark.parametrize("x0", [[0, 1], [3e8, 1]])
def test_a_variable_in_large_units_does_not_hide_behind_another(x0):
    fun = lambda w: (w[0] / 1e8 - 1) ** 2 + (w[1] - 1) ** 2
    result = gm.minimize(fun, x0, gm.Mahalanobis(np.diag([1e-16, 1])))
    assert result.success
    assert_allclose(result.x, [1e8, 1], rtol=1e-4)


@pytest.mark.parametrize("scale", [1e-12, 1])
@pytest.mark.parametrize(
    ("metric", "center"),
    [
        (E, [1 / 3, 0, 0.7]),
        (gm.Euclidean(gm.Box(0, 1)), [-1, 0.3, 2]),
        (gm.Euclidean(gm.Simplex()), [0.8, 0.6, -1]),
    ],
)
def test_a_start_that_is_optimal_to_rounding_succeeds_at_once(scale, metric, center):
    fun = lambda w: scale * anp.sum((w - np.array(center)) ** 2)
    x0 = metric.domain.project(np.array(center) * (1 + 1e-13))
    result = gm.minimize(fun, x0, metric)
    assert (result.success, result.nit) == (True, 0)


@pytest.mark.parametrize("unit", [1e-8, 1e-20, 1e-100, 1e100])
@pytest.mark.parametrize("method", [None, gm.Mirrorless(), gm.MirrorDescent(0.4)], ids=repr)
@pytest.mark.parametrize("bounded", [False, True])
def test_a_start_of_zero_is_no_answer_in_any_units(unit, method, bounded):
    center, domain = unit * np.array([0.1, -0.2]), gm.Ball(max(unit, 1)) if bounded else gm.Reals()
    fun, jac = lambda w: np.sum((w - center) ** 2), lambda w: 2 * (w - center)
    result = gm.minimize(fun, [0, 0], gm.Euclidean(domain), method, jac=jac)
    assert result.success, result.message
    assert_allclose(result.x, center, rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-100, 1e-8, 1e100])
@pytest.mark.parametrize("value", [1, 2])
def test_a_trust_region_bears_squares_that_leave_the_range_of_floats(unit, value):
    center, scale = np.array([1.0, -2.0]), unit**value
    fun = lambda w: scale * np.sum((w / unit - center) ** 2)
    jac = lambda w: 2 * scale / unit * (w / unit - center)
    metric = gm.DiagonalMetric(lambda w: (1 + (w / unit) ** 2) / unit**2)
    result = gm.minimize(fun, [0, 0], metric, gm.TrustRegion(), jac=jac)
    assert_allclose(result.x / unit, center, rtol=1e-4)


def test_a_gradient_whose_square_underflows_is_not_zero_on_the_ball():
    fun, jac = lambda w: 1e-200 * np.sum((w - 0.3) ** 2), lambda w: 2e-200 * (w - 0.3)
    assert_allclose(gm.minimize(fun, [0, 0], gm.Euclidean(gm.Ball()), jac=jac).x, 0.3, rtol=1e-5)


@pytest.mark.parametrize("method", [None, gm.NaturalGradient(0.01)], ids=repr)
def test_a_start_of_zero_with_a_gradient_of_mere_rounding_succeeds_at_once(method):
    data = np.random.default_rng(0).standard_normal((30, 3))
    data -= data.mean(axis=0)
    result = gm.minimize(lambda w: anp.sum((w - data) ** 2), np.zeros(3), E, method)
    assert result.residual > 0
    assert (result.success, result.nit) == (True, 0)


def test_a_start_that_meets_an_explicit_tol_is_said_to():
    result = gm.minimize(lambda w: 1e-9 * w @ w, [1, 2], E, tol=1e-6)
    assert (result.success, result.nit) == (True, 0)
    assert "x0 already meets" in result.message


def test_a_high_start_does_not_make_a_valley_look_like_rounding():
    fun = lambda x: ((x[0] - 3) / 100) ** 2 - x[0] + x[1] + anp.exp(20 * (x[0] - x[1]))
    result = gm.minimize(fun, [0, -1], E, maxiter=5000)
    assert result.success, result.message
    assert_allclose(result.x, [3, 3 + np.log(20) / 20], atol=2e-2)
    slow = gm.minimize(fun, [0, -1], E, gm.NaturalGradient(), maxiter=200)
    assert slow.status is gm.Status.MAXITER


def test_a_variable_that_cannot_move_is_no_success_at_the_limit_of_rounding():
    fun = lambda w: 1e18 * (w[0] - 1 / 3) ** 2 + (w[1] - 5) ** 2
    result = gm.minimize(fun, [1, 1], E, gm.NaturalGradient(4e-19))
    assert not result.success


def test_a_wrong_rule_of_autograd_does_not_set_the_answer():
    c, mask = np.array([1.0, 2, 3, 4]), np.array([True, False, True, False])
    fun = lambda w: anp.sum((w - c) ** 2) + anp.sum(w**2, where=mask)
    with pytest.warns(gm.GeomirrorWarning, match="finite differences"):
        result = gm.minimize(fun, np.zeros(4), E)
    assert_allclose(result.x, [0.5, 2, 1.5, 4], atol=1e-6)


@pytest.mark.parametrize("step", [0.5, lambda k: 0.5])
def test_the_point_at_which_the_metric_went_bad_is_not_the_answer(step):
    metric = gm.TensorMetric(lambda w: np.diag([1 / w[1], 0.5 / w[1] ** 2]))
    fun = lambda w: (5 * w[1] + 5 * (w[0] - 1) ** 2 - anp.log(anp.abs(w[1]))) / 2
    result = gm.minimize(fun, [0, 1], metric, gm.NaturalGradient(step), keep_path=True)
    assert result.status is gm.Status.BAD_METRIC
    assert (result.x.tolist(), result.path.tolist()) == ([0, 1], [[0, 1]])
    assert (result.fun, result.nit, result.residual) == (5, 0, 5)


@pytest.mark.parametrize(
    "x0", [[0.1, 0.001], *10 ** np.random.default_rng(0).uniform(-6, -1, (6, 2))]
)
def test_a_barrier_does_not_jam_in_a_wrong_corner(x0):
    domain = gm.Polytope([[1, 1], [1, 4], *-np.eye(2), *np.eye(2)], [2, 4, 0, 0, 2, 2])
    result = gm.minimize(lambda x: 2 * x[1] ** 2 - 2 * x[0] - 3 * x[1], x0, gm.LogBarrier(domain))
    assert result.success, result.message
    assert_allclose(result.x, [1.75, 0.25], atol=1e-4)
