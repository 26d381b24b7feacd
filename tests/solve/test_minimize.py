import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeResult

import geomirror as gm

CENTER = np.array([1.0, -2.0])
bowl = lambda w: (w - CENTER) @ (w - CENTER)


@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda w, c: (w - c) @ (w - c), None),
        (lambda w, c: (w - c) @ (w - c), lambda w, c: 2 * (w - c)),
        (lambda w, c: ((w - c) @ (w - c), 2 * (w - c)), True),
    ],
)
@pytest.mark.parametrize("args", [CENTER, (CENTER,)])
def test_jac_and_args_follow_scipy(fun, jac, args):
    result = gm.minimize(fun, [3, 1], gm.Paraboloid(), jac=jac, args=args)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status, result.path) == (True, 0, None)
    assert_allclose(result.x, CENTER, atol=1e-6)


def test_the_counts_are_the_calls_that_were_made():
    values, gradients = [], []
    fun = lambda w: values.append(1) or bowl(w)
    jac = lambda w: gradients.append(1) or 2 * (w - CENTER)
    result = gm.minimize(fun, [3, 1], gm.Paraboloid(), jac=jac)
    assert (result.nfev, result.njev) == (len(values), len(gradients))


@pytest.mark.parametrize("method", [gm.MirrorDescent(0.5), gm.MirrorDescent(), None])
@pytest.mark.parametrize("maxiter", [0, 200])
def test_tol_zero_takes_exactly_maxiter_steps(method, maxiter):
    result = gm.minimize(bowl, [3, 1], gm.Euclidean(), method, tol=0, maxiter=maxiter)
    assert (result.nit, len(result.history)) == (maxiter, maxiter + 1)
    assert result.status is gm.Status.MAXITER


def test_a_start_at_the_minimizer_takes_no_step():
    result = gm.minimize(bowl, CENTER, gm.Paraboloid())
    assert (result.success, result.nit) == (True, 0)


def test_the_callback_sees_each_iterate_and_can_stop_the_run():
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result.x.copy())
        intermediate_result.x[:] = np.nan
        if intermediate_result.nit == 3:
            raise StopIteration

    result = gm.minimize(bowl, [3, 1], gm.Paraboloid(), callback=callback, keep_path=True)
    assert (result.status, result.success) == (gm.Status.STOPPED, False)
    assert np.array_equal(seen, result.path[1:])


@pytest.mark.parametrize("tiny", [1e-12, 1e-100, 1e-300])
@pytest.mark.parametrize("method", [None, gm.MirrorDescent(), gm.Mirrorless()])
def test_a_start_beside_the_wrong_vertex_still_finds_the_minimizer(tiny, method):
    target = np.array([0.1, 0.6, 0.3])
    fun = lambda w: (w - target) @ (w - target)
    result = gm.minimize(fun, [1 - 2 * tiny, tiny, tiny], gm.Entropy(gm.Simplex()), method)
    assert result.success, result.message
    assert_allclose(result.x, target, atol=1e-5)


def test_a_huge_metric_gives_no_false_success():
    metric = gm.TensorMetric(lambda w: 1e16 * np.eye(2))
    result = gm.minimize(bowl, [3, 1], metric, gm.NaturalGradient(0.1))
    assert not result.success
    assert "scale of the metric" in result.message


@pytest.mark.parametrize("method", [gm.NaturalGradient(0.1), gm.NaturalGradient(), None])
@pytest.mark.parametrize("metric", [gm.Euclidean(), gm.Entropy(gm.Simplex())], ids=repr)
def test_a_run_at_the_limit_of_rounding_ends_promptly_and_says_so(method, metric):
    rng = np.random.default_rng(0)
    A = 2 * rng.normal(size=(8, 4)) / np.sqrt(8) + np.eye(8, 4)
    b = A @ [0.1, 0.2, 0.3, 0.4] + 0.01 * rng.normal(size=8)
    fun = lambda w: (A @ w - b) @ (A @ w - b) / 2
    result = gm.minimize(fun, np.full(4, 0.25), metric, method, tol=1e-30, maxiter=10**6)
    assert result.status is gm.Status.STEP_FAILED
    assert "limit of rounding" in result.message
    assert result.residual < 1e-13
    assert result.nit < (5000 if method and method.step else 500)


def test_without_keep_path_memory_does_not_grow_with_the_run():
    def peak(maxiter):
        tracemalloc.start()
        method = gm.AcceleratedMirrorDescent(1e-3)
        gm.minimize(
            np.sum, np.ones(10**4), gm.Euclidean(), method, jac=np.ones_like, maxiter=maxiter
        )
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(200) < 1.2 * peak(20)
