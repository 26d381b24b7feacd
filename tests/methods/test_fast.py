"""QuasiNewton and TrustRegion reach known answers in few gradients."""

import autograd.numpy as anp
import numpy as np
import pytest
from autograd.scipy.special import gammaln
from numpy.testing import assert_allclose
from scipy import optimize, special

import geomirror as gm

SIMPLEX = gm.Simplex()
both = pytest.mark.parametrize("method", [gm.QuasiNewton(), gm.TrustRegion()], ids=repr)


def least_squares(A, b):
    return {"fun": lambda w: np.sum((A @ w - b) ** 2) / 2, "jac": lambda w: A.T @ (A @ w - b)}


def test_rosenbrock_under_a_metric_without_a_mirror():
    result = gm.minimize(optimize.rosen, [-1.2, 1], gm.Paraboloid(), jac=optimize.rosen_der)
    assert (result.success, result.njev <= 70) == (True, True)
    assert_allclose(result.x, 1, atol=1e-6)


def test_a_narrow_valley_is_followed_to_its_end():
    fun = lambda x: ((x[0] - 3) / 100) ** 2 - x[0] + x[1] + anp.exp(20 * (x[0] - x[1]))
    assert_allclose(gm.minimize(fun, [0, -1], gm.Euclidean()).x, [3, 3 + np.log(20) / 20], 1e-3)


def test_a_dirichlet_fit_under_its_own_log_partition():
    alpha = np.array([2000.0, 5000, 3000])
    psi = lambda a: anp.sum(gammaln(a)) - gammaln(anp.sum(a))
    means = special.digamma(alpha) - special.digamma(alpha.sum())
    metric = gm.HessianMetric(psi, domain=gm.Orthant())
    result = gm.minimize(lambda a: psi(a) - anp.dot(a, means), np.ones(3), metric)
    assert (result.success, result.nit <= 30) == (True, True)
    assert_allclose(result.x, alpha, rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "metric",
    [
        gm.Entropy(SIMPLEX),
        gm.Euclidean(SIMPLEX),
        gm.Burg(SIMPLEX),
        gm.SmoothedEntropy(0.1),
        gm.DiagonalMetric(lambda w: 1 / w, domain=SIMPLEX),
    ],
    ids=repr,
)
def test_least_squares_on_the_simplex(metric, seed):
    rng = np.random.default_rng(seed)
    A, b = 100 * rng.normal(size=(19, 38)), 100 * rng.normal(size=19)
    result = gm.minimize(x0=np.full(38, 1 / 38), metric=metric, **least_squares(A, b))
    # With a heavy row for the sum, it is a problem for non-negative least squares.
    expected = optimize.nnls(np.vstack([A, np.full(38, 1e7)]), np.append(b, 1e7))[0]
    assert (result.success, result.njev <= 500) == (True, True), result
    assert_allclose(result.x, expected, atol=1e-6)


@both
@pytest.mark.parametrize("seed", range(3))
def test_bounds_that_are_active(method, seed):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(20, 10)), 5 * rng.normal(size=20)
    box = gm.Box(-0.5, 0.5)
    newton = gm.PullbackMetric(lambda w: A @ w, domain=box, jac=lambda w: A)
    metric = gm.Euclidean(box) if method == gm.QuasiNewton() else newton
    result = gm.minimize(x0=np.zeros(10), metric=metric, method=method, **least_squares(A, b))
    assert (result.success, result.njev <= 40) == (True, True), result
    assert_allclose(result.x, optimize.lsq_linear(A, b, (-0.5, 0.5), "bvls").x, atol=1e-6)


@pytest.mark.parametrize(
    "domain",
    [
        gm.Ball(),
        gm.Polytope([[1, 1, 1, 1], [1, -1, 0, 0], [0, 0, 1, -2]], [1, 0, 0]),
        gm.PositiveDefinite(unit_trace=True),
    ],
    ids=repr,
)
def test_a_curved_or_slanted_edge(domain):
    x0 = domain.inside(np.eye(2) / 3)
    scales, center = np.array([[1, 30], [30, 100]]), np.array([[3, 1], [1, -0.5]])
    fun = lambda w: anp.sum(scales * (w - center) ** 2)
    result = gm.minimize(fun, x0, gm.Euclidean(domain))
    slow = gm.minimize(fun, x0, gm.Euclidean(domain), gm.Nesterov(restart="gradient"), tol=1e-9)
    assert (result.success, result.njev <= 60) == (True, True), result
    assert_allclose(result.x, slow.x, atol=1e-4)


@pytest.mark.parametrize("start", [1, 1e-4, 1e-8])
def test_quasi_newton_ends_where_mirror_descent_does(start):
    A = np.random.default_rng(0).normal(size=(10, 30))
    b = A @ np.linspace(0.1, 1, 30)
    x = gm.minimize(x0=np.full(30, start), metric=gm.Entropy(gm.Orthant()), **least_squares(A, b)).x
    # The Bregman projection is the solution whose logarithm moved along the rows of A alone.
    moved = np.log(x / start)
    assert_allclose(A @ x, b, atol=1e-6)
    assert_allclose(A.T @ np.linalg.lstsq(A.T, moved)[0], moved, atol=1e-9)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_curve_fit_takes_few_jacobians_in_any_units(scale, unit):
    t = np.arange(1.0, 5)
    residuals = lambda b: b[0] * (1 - anp.exp(-b[1] * t / unit)) - 2 * (1 - np.exp(-t / 2))
    fun = lambda b: scale * anp.sum(residuals(b) ** 2)
    result = gm.minimize(fun, [1, unit], gm.PullbackMetric(residuals))
    assert (result.success, result.nmev <= 30) == (True, True), result
    assert_allclose(result.x, [2, unit / 2], rtol=1e-8)


def test_a_trust_region_takes_a_singular_metric_but_no_indefinite_one():
    run = lambda H: gm.minimize(
        lambda w: anp.cos(w[0] + w[1]), [0.1, 0.2], gm.TensorMetric(lambda w: H), gm.TrustRegion()
    )
    assert_allclose(run(np.ones((2, 2)) / 4).x.sum(), np.pi, rtol=1e-6)
    with pytest.raises(gm.NotPositiveDefiniteError, match="eigenvalue -1"):
        run(np.array([[1.0, 2], [2, 1]]))


@both
def test_what_they_cannot_do_is_refused_by_name(method):
    with pytest.raises(gm.ArgumentError, match="needs values"):
        gm.Stepper(gm.Euclidean(), method, [1.0])
    with pytest.raises(gm.ArgumentError, match="methods holds"):
        gm.compare(np.sum, [1.0], gm.Euclidean(), methods=[type(method)])


@pytest.mark.parametrize("method", [None, gm.TrustRegion(), gm.MirrorDescent()], ids=repr)
def test_once_no_step_can_gain_the_rest_cost_nothing(method):
    a, c = np.array([1, 4, 20]), np.array([0.9, 0.3, -0.2])
    fun, jac = lambda x: a @ (x - c) ** 2 / 2, lambda x: a * (x - c)
    short, long = (
        gm.minimize(fun, [0.2, 0.3, 0.5], gm.Entropy(SIMPLEX), method, jac=jac, tol=0, maxiter=n)
        for n in (500, 1500)
    )
    assert (long.nit, long.njev, long.nmev) == (1500, short.njev, short.nmev)
    assert long.njev < 500
    assert_allclose(long.x, [0.74, 0.26, 0], atol=1e-9)


@pytest.mark.parametrize("method", [None, gm.TrustRegion(), gm.Mirrorless(0.1)], ids=repr)
@pytest.mark.parametrize(
    "make",
    [
        lambda seen: gm.TensorMetric(lambda w: seen(np.diag(1 + w**2))),
        lambda seen: gm.Damped(gm.DiagonalMetric(lambda w: seen(w**2)), 1),
        lambda seen: gm.OperatorMetric(lambda w, v: seen((1 + w**2) * v)),
    ],
)
def test_nmev_counts_the_calls_that_were_made(make, method):
    calls = []
    metric = make(lambda value: calls.append(1) or value)
    assert gm.minimize(lambda w: w @ w, [1, 2], metric, method, maxiter=5).nmev == len(calls) > 0


@pytest.mark.parametrize("amplitude", [3, 3e3, 3e6])
@pytest.mark.parametrize("rate", [0, 1])
def test_a_trust_region_finds_the_size_of_coordinates_that_start_at_zero(amplitude, rate):
    t, truth = np.linspace(0, 4, 12), np.array([amplitude, 0.5, amplitude / 3])
    model = lambda b: b[0] * anp.exp(-b[1] * t) + b[2]
    residuals = lambda b: model(b) - model(truth)
    metric = gm.PullbackMetric(residuals)
    result = gm.minimize(lambda b: anp.sum(residuals(b) ** 2), [0, rate, 0], metric)
    assert_allclose(result.x, truth, rtol=1e-6)
