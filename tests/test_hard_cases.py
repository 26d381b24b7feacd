"""Inputs on which a numerical method is tempted to return a wrong number with confidence."""

import math

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import geomirror as gm

from corpus import quartic, softmax_covariance
from zoo import one_step, paraboloid

E = gm.Euclidean()
bowl = lambda w: anp.sum((w - 1) ** 2)
with_differences = pytest.mark.filterwarnings("ignore::geomirror.GeomirrorWarning")


def ridge(width):
    """1, and a bump of area 1 at w = 1."""
    return lambda w: 1 + np.exp(-(((w - 1) / width) ** 2)) / (width * np.sqrt(np.pi))


def test_integrators_do_not_leap_over_a_feature_of_the_metric():
    softplus = gm.DiagonalMetric(lambda w: 0.01 + special.expit(w) * special.expit(-w))
    for metric, x0, time, expected in (
        (softplus, -100, 3, 100),
        (gm.DiagonalMetric(ridge(0.1)), 0, 5, 4),
    ):
        assert_allclose(one_step(metric, gm.Mirrorless(time), [x0], [-1]), expected, rtol=1e-5)
        assert_allclose(gm.gradient_flow(lambda w: -w[0], [x0], metric, [time]).x, expected, 1e-7)
    recovered = gm.recover_potential(gm.DiagonalMetric(ridge(0.01)), [0])
    assert_allclose([recovered.to_dual([x])[0] for x in (4.5, 5)], [5.5, 6])


def test_a_large_coordinate_at_rest_costs_the_others_no_accuracy():
    fun = lambda w: w[1] ** 2 / 2
    assert_allclose(
        gm.gradient_flow(fun, [1e9, 1e-3], E, [5]).x[0, 1], 1e-3 * np.exp(-5), rtol=1e-7
    )
    metric = gm.DiagonalMetric(lambda w: np.array([1, np.exp(w[1])]))
    assert_allclose(
        one_step(metric, gm.Mirrorless(2.7), [1e12, 1], [0, 1])[1], np.log(np.e - 2.7), 1e-5
    )
    assert abs(gm.accelerated_flow(fun, [1e9, 1], E, [10], restart="gradient").x[0, 1]) < 1e-7


def test_one_sample_for_the_whole_flow():
    flow = gm.stochastic_flow(lambda w, z: w, [1], E, [1], sample=lambda rng: 0, eta=0, nu=1e8)
    assert_allclose(flow.x, np.exp(-1), rtol=1e-9)


def test_a_geodesic_across_a_jump_is_refused():
    with pytest.raises(gm.StepError, match="jumps"):
        one_step(gm.DiagonalMetric(lambda w: 1 + 3.0 * (w > 1)), gm.GeodesicDescent(2), [0], [-1])


@pytest.mark.parametrize(
    ("potential", "z", "expected"),
    [
        (lambda w: anp.sum((w - 1e6) ** 2 + (w - 1e6) ** 4), [0], [1e6]),
        (lambda w: anp.sum((w - 1e4) ** 4), [4e-9], [1e4 + 1e-3]),
        (lambda w: anp.sum(w**4), [4e30, 4], [1e10, 1]),
    ],
)
def test_newtons_slow_phase_is_not_mistaken_for_noise(potential, z, expected):
    assert_allclose(gm.HessianMetric(potential).to_primal(z), expected, rtol=1e-9)


def test_newton_settles_for_single_precision():
    single = lambda function: lambda w: np.float32(function(w))
    parts = {"grad": single(np.sinh), "hess": single(lambda w: np.diag(np.cosh(w)))}
    metric = gm.HessianMetric(single(lambda w: np.cosh(w).sum()), **parts)
    assert_allclose(metric.to_primal([0.3, 0.1]), np.arcsinh([0.3, 0.1]), rtol=1e-6)
    assert_allclose(gm.minimize(bowl, [0, 0], metric, tol=1e-5).x, 1, rtol=1e-5)


def test_compare_settles_for_single_precision():
    with pytest.warns(gm.GeomirrorWarning, match="single precision"):
        single = gm.compare(bowl, [3, 0], gm.Paraboloid(), jac=lambda w: np.float32(2 * (w - 1)))
    double = gm.compare(bowl, [3, 0], gm.Paraboloid())
    assert_allclose(single.errors["Mirrorless"], double.errors["Mirrorless"], atol=1e-5)


@with_differences
@pytest.mark.parametrize(("center", "width"), [(1e5, 1), (656.3, 0.02), (1e-5, 1e-5)])
def test_differences_do_not_straddle_a_narrow_well(center, width):
    result = gm.minimize(
        lambda w: -width * stats.norm.pdf(w[0], center, width),
        [center - width],
        E,
        tol=1e-5 / width,
    )
    assert result.success
    assert_allclose(result.x, center, rtol=0, atol=1e-4 * width)


@with_differences
@pytest.mark.parametrize(
    "fun", [lambda w: 1e12 + math.cosh(w[0] - 1), lambda w: float(np.float32(math.cosh(w[0] - 1)))]
)
def test_differences_at_the_limit_of_rounding_say_so(fun):
    result = gm.minimize(fun, [0.0], gm.Paraboloid())
    assert (result.status, result.nit < 200) == (gm.Status.STEP_FAILED, True)
    assert "pass jac=" in result.message


def test_autograd_keeps_functions_that_return_tuples():
    fun = lambda X: anp.trace(X) - anp.sum(anp.log(anp.linalg.eigh(X)[0]))
    assert_allclose(gm.minimize(fun, np.diag([2.0, 3, 5]), gm.LogDet()).x, np.eye(3), atol=1e-5)


@pytest.mark.parametrize("method", [None, gm.AdaptiveAveraging(), gm.Nesterov()], ids=str)
def test_acceleration_avoids_an_edge_where_only_the_gradient_is_infinite(method):
    p = np.array([0.9, 0.09, 0.01])
    fun, jac = lambda x: special.rel_entr(x, p).sum(), lambda x: np.log(x / p) + 1
    result = gm.minimize(fun, np.full(3, 1 / 3), gm.Euclidean(gm.Simplex()), method, jac=jac)
    assert result.success
    assert_allclose(result.x, p, atol=1e-5)


def test_an_interior_minimizer_is_not_blamed_on_the_edge():
    fun = lambda w: anp.sum(w - np.array([1e-3, 50]) * anp.log(w))
    assert "edge" not in gm.minimize(fun, [1, 1], gm.Burg(gm.Orthant()), gm.MirrorDescent()).message


@pytest.mark.parametrize("far", [1e12, 1e20, np.inf])
def test_a_distant_face_does_not_blur_a_near_one(far):
    domain = gm.Polytope([[1, 0], [0, 1], [-1, 0], [0, -1]], [0.5, far, 1, 1])
    assert_allclose(gm.minimize(bowl, [0.1, 0.1], gm.Euclidean(domain)).x, [0.5, 1], atol=1e-6)


def test_jit_does_not_converge_where_the_function_is_undefined():
    with pytest.warns(gm.GeomirrorWarning, match="departs from its formula"):
        result = gm.minimize(lambda w: anp.sum(anp.sqrt(w) ** 4 + 2 * w), [3, 1], E, jit=True)
    assert not result.success


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("tensor", "where"),
    [
        (lambda w: np.float32(quartic(w)), {"dim": 2}),
        (lambda w: np.float32(softmax_covariance(w) + 2 * np.eye(3)), {"dim": 3}),
        (softmax_covariance, {"points": [20, 1, 1]}),
        (softmax_covariance, {"points": [25, 1, 1]}),
    ],
)
@pytest.mark.slow
def test_the_staircase_of_rounding_is_no_witness(tensor, where, seed):
    assert gm.check_hessian(tensor, rng=seed, **where).verdict != "not_hessian"


@pytest.mark.parametrize("point", [[1e-4, 1e-4], [1e-9, 1e-9], [1, np.cos(np.pi / 2)]])
def test_a_tiny_coordinate_still_has_a_neighbourhood(point):
    assert gm.check_hessian(paraboloid, points=point).verdict == "not_hessian"
    assert gm.check_hessian(quartic, points=point).verdict == "hessian"


@pytest.mark.parametrize(
    "entry",
    [
        lambda y: np.tanh(y) ** 2 + 1 / np.cosh(y) ** 2,
        lambda y: 1 / (1 + np.exp(y)) + 1 / (1 + np.exp(-y)),
    ],
)
def test_a_zero_in_disguise_is_no_counterexample(entry):
    report = gm.check_hessian(lambda w: np.diag([entry(w[1]), 1]), 2, prove=True)
    assert (report.verdict, report.proved) == ("hessian", True)


def test_constants_rounded_to_single_precision_prove_nothing():
    a = np.float32([0.1, 0.3])
    assert not gm.check_hessian(
        lambda w: np.eye(2) + np.exp(a @ w) * np.outer(a, a), 2, prove=True
    ).proved


def test_a_fisher_row_far_below_rounding_is_found():
    metric = gm.FisherMetric(lambda t, x: stats.norm.logpdf(x, *t), interval=(-np.inf, np.inf))
    assert_allclose(np.diag(metric.matrix([0, 1e16])), [1e-32, 2e-32], rtol=1e-7)
