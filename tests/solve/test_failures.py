"""Bad input is refused before the first step; a run that goes wrong says why."""

import math

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import geomirror as gm

bowl = lambda w: anp.sum((w - 3) ** 2)

BAD_METRICS = [
    (gm.TensorMetric(lambda w: np.array([[2, 1], [0, 2]])), "not symmetric"),
    (gm.TensorMetric(lambda w: np.array([[1, 2], [2, 1]])), "eigenvalue -1.*positive definite"),
    (gm.TensorMetric(lambda w: np.ones((2, 2))), "singular"),
    (gm.TensorMetric(lambda w: np.diag([1, np.nan])), "not finite"),
    (gm.TensorMetric(lambda w: np.diag([1, np.inf])), "not finite"),
    (gm.TensorMetric(lambda w: np.eye(3)), r"shape \(3, 3\)"),
    (gm.TensorMetric(lambda w: w), "DiagonalMetric"),
    (gm.TensorMetric(lambda w: None), "None"),
    (gm.TensorMetric(lambda w: 1j * np.eye(2)), "complex"),
    (gm.TensorMetric(lambda w: sparse.csr_array([[2, 1], [0, 2]])), "not symmetric"),
    (gm.TensorMetric(lambda w: sparse.csr_array([[1, 2], [2, 1]])), "positive definite"),
    (gm.TensorMetric(lambda w: sparse.csr_array([[0, 1], [1, 0]])), "positive definite"),
    (gm.DiagonalMetric(lambda w: w - 1.5), "positive definite"),
    (gm.DiagonalMetric(lambda w: w / 0), "not finite"),
    (gm.DiagonalMetric(lambda w: np.ones(3)), "shape"),
    (gm.LowRankMetric(1, lambda w: np.ones((3, 2))), "shape"),
    (gm.LowRankMetric(1, lambda w: w * np.nan), "not finite"),
    (gm.OperatorMetric(lambda w, v: v + np.array([v[1], 0])), "not symmetric"),
    (gm.OperatorMetric(lambda w, v: v * [1, -1]), "positive definite"),
]


@pytest.mark.parametrize(("metric", "words"), BAD_METRICS)
@pytest.mark.parametrize("method", [gm.NaturalGradient(0.1), gm.Mirrorless()], ids=repr)
def test_a_bad_metric_is_refused_with_its_fault(metric, words, method):
    with pytest.raises(gm.MetricError, match=words):
        gm.minimize(bowl, [1, 2], metric, method)


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ([[1, 0.5], [0, 1]], "not symmetric"),
        ([[1, 0], [0, -1]], "positive definite"),
        ([[1, 0], [0, np.nan]], "not finite"),
        ([[1, 0], [0, np.inf]], "not finite"),
        (np.eye(3), "shape"),
    ],
)
@pytest.mark.parametrize("method", [gm.NaturalGradient, gm.Mirrorless])
def test_a_metric_that_goes_bad_midway_ends_the_run(later, words, method):
    metric = gm.TensorMetric(lambda w: np.eye(2) if w[0] < 2 else np.array(later))
    result = gm.minimize(bowl, [0, 0], metric, method(0.1))
    assert result.status is gm.Status.BAD_METRIC
    assert words in result.message
    assert result.fun == bowl(result.x) < bowl(np.zeros(2))


@pytest.mark.parametrize(
    ("metric", "x0", "words"),
    [
        (gm.Entropy(gm.Simplex()), [0.5, 0.6], "sum to 1.1.*Divide"),
        (gm.Entropy(gm.Simplex()), [0, 1], "zero weight"),
        (gm.Entropy(gm.Orthant()), [1, -1], "entry 1 is -1"),
        (gm.Euclidean(gm.Box(0, 1)), [0, 2], "between 0 and 1"),
        (gm.Euclidean(gm.Ball()), [3, 4], "norm is 5"),
    ],
)
def test_a_start_outside_the_domain_is_refused(metric, x0, words):
    with pytest.raises(gm.DomainError, match=words):
        gm.minimize(bowl, x0, metric)


def test_an_euler_step_that_leaves_the_domain_is_not_clipped():
    method = gm.NaturalGradient(10.0)
    result = gm.minimize(lambda w: w[0], [0.5, 0.5], gm.Entropy(gm.Simplex()), method)
    assert (result.status, result.success) == (gm.Status.LEFT_DOMAIN, False)
    assert "leaves Simplex()" in result.message
    assert np.array_equal(result.x, [0.5, 0.5])


@pytest.mark.parametrize("method", [gm.NaturalGradient, gm.Mirrorless, gm.MirrorDescent])
def test_a_run_that_diverges_returns_its_last_finite_iterate(method):
    result = gm.minimize(lambda w: anp.sum(w**4), [2, 2], gm.Euclidean(), method(1.0))
    assert result.status is gm.Status.NOT_FINITE
    assert np.isfinite([*result.x, *result.history]).all()


@pytest.mark.parametrize("method", [gm.NaturalGradient(), gm.Mirrorless(), None])
def test_an_unbounded_objective_is_no_success(method):
    result = gm.minimize(lambda w: -w[0], [1.0], gm.Euclidean(), method)
    assert not result.success
    assert np.isfinite(result.x).all()


@pytest.mark.parametrize("log", [math.log, np.log])
def test_a_math_error_at_a_trial_point_means_too_far(log):
    fun = lambda w: 100 * w[0] - log(w[0])
    result = gm.minimize(fun, [5.0], gm.Euclidean(), jac=lambda w: 100 - 1 / w)
    assert_allclose(result.x, [0.01], rtol=1e-7)


@pytest.mark.parametrize("error", [KeyError, ValueError, KeyboardInterrupt])
def test_the_users_own_exception_propagates(error):
    def failing(value):
        def function(w):
            if w[0] > 1.2:
                raise error("mine")
            return value(w)

        return function

    identity = lambda w: np.eye(1)
    for fun, tensor in ((failing(bowl), identity), (bowl, failing(identity))):
        with pytest.raises(error, match="mine"):
            gm.minimize(fun, [1.0], gm.TensorMetric(tensor))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gm.Mirrorless(0), "positive"),
        (lambda: gm.MirrorDescent(-1), "positive"),
        (lambda: gm.NaturalGradient(np.nan), "positive"),
        (lambda: gm.NaturalGradient("0.1"), "positive"),
        (lambda: gm.Mirrorless(rtol=1e-20), "between"),
        (lambda: gm.PNorm(1), "above 1"),
        (lambda: gm.Mahalanobis([[1, 2], [2, 1]]), "eigenvalue -1"),
        (lambda: gm.minimize(bowl, [1, 2], gm.Mahalanobis(np.eye(3))), "shape"),
        (lambda: gm.minimize(bowl, [1], np.eye), "TensorMetric"),
        (lambda: gm.minimize(bowl, [1], gm.Paraboloid), r"Paraboloid\("),
        (lambda: gm.minimize(bowl, [1], gm.Euclidean(), gm.Mirrorless), r"Mirrorless\(\)"),
        (lambda: gm.minimize(bowl, [1], gm.Euclidean(), maxiter=-1), "maxiter"),
        (lambda: gm.minimize(bowl, [1], gm.Euclidean(), tol=-1), "tol"),
        (lambda: gm.minimize(bowl, [1], gm.Euclidean(), gm.Mirrorless(lambda k: k)), r"step\(0\)"),
        (lambda: gm.minimize(lambda w: w, [1, 2], gm.Euclidean()), "one number"),
        (lambda: gm.minimize(lambda w: (1, w), [1], gm.Euclidean()), "jac=True"),
        (lambda: gm.minimize(bowl, [1], gm.Euclidean(), jac=True), r"\(value, gradient\)"),
        (lambda: gm.minimize(lambda w: anp.log(w[0]), [-1], gm.Euclidean()), "not finite"),
        (lambda: gm.Stepper(gm.Euclidean(), gm.MirrorDescent(), [1]), "Give the method a step"),
    ],
)
def test_a_bad_argument_is_refused_with_the_remedy(call, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        call()


def test_a_failed_update_leaves_the_stepper_as_it_was():
    stepper = gm.Stepper(gm.Burg(gm.Orthant()), gm.MirrorDescent(1.0), [1.0])
    for gradient in ([-2.0], [np.nan], [1.0, 1.0]):
        with pytest.raises(gm.GeomirrorError):
            stepper.update(gradient)
    assert_allclose(stepper.update([1.0]), [0.5])
    assert stepper.nit == 1
