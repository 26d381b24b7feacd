import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from zoo import paraboloid


@cache
def recovered(dim):
    return gm.recover_potential(paraboloid, np.zeros(dim), conformal=True)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_paraboloid_has_the_factor_and_the_potential_exp_of_half_the_square(dim):
    metric = pickle.loads(pickle.dumps(recovered(dim)))
    assert metric.factor(np.zeros(dim)) == 1
    for w in np.random.default_rng(0).standard_normal((3, dim)) * [[1e-3], [1], [5]]:
        c = np.exp(w @ w / 2)
        assert_allclose(metric.factor(w), c, rtol=1e-9)
        assert_allclose(metric.to_dual(w), c * w, rtol=1e-9)
    assert_allclose(metric.potential(w), c - 1, rtol=1e-9)
    assert_allclose(metric.matrix(w), c * paraboloid(w), rtol=1e-9)


def test_the_mirrorless_path_lies_on_the_path_of_the_recovered_mirror():
    g, x0, metric = np.array([1.0, -2.0, 0.5]), np.array([0.5, 1.0, 0.0]), recovered(3)
    for eta in (0.3, 2):
        method, options = gm.Mirrorless(eta, rtol=1e-10), {"jac": lambda w: g, "maxiter": 1}
        x = gm.minimize(
            lambda w: g @ w, x0, gm.TensorMetric(paraboloid), method=method, **options
        ).x
        time = (metric.to_dual(x0) - metric.to_dual(x)) @ g / (g @ g)
        mirrored = gm.minimize(
            lambda w: g @ w, x0, metric, method=gm.MirrorDescent(time), **options
        )
        assert_allclose(mirrored.x, x, atol=1e-8)


@pytest.mark.slow
def test_an_accelerated_method_takes_the_steps_of_the_closed_form():
    c = lambda w: np.exp(w @ w / 2)
    exact = gm.HessianMetric(c, grad=lambda w: c(w) * w, hess=lambda w: c(w) * paraboloid(w))
    fun, jac = lambda w: np.sum((w - [1, -1]) ** 2) / 2, lambda w: w - [1, -1]
    runs = [
        gm.minimize(
            fun, [0.2, 0.4], m, method=gm.AcceleratedMirrorDescent(0.3), jac=jac, maxiter=20
        )
        for m in (recovered(2), exact)
    ]
    assert runs[0].nit == 20
    assert_allclose(runs[0].x, runs[1].x, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tensor", "domain", "base", "w", "factor"),
    [
        (
            lambda w: np.eye(2) / (1 - w @ w) ** 2,
            gm.Ball(),
            [0, 0],
            [0.6, -0.79],
            (1 - 0.9841) ** 2,
        ),
        (
            lambda w: np.diag([1, 2]) / w[1] ** 2,
            gm.Box([-np.inf, 0], np.inf),
            [0, 1],
            [7, 1e-4],
            1e-8,
        ),
        (
            lambda w: np.diag((1 + w[0]) / w),
            gm.Simplex(),
            [0.5, 0.2, 0.3],
            [0.2, 1e-9, 0.8 - 1e-9],
            1.25,
        ),
        (
            lambda w: paraboloid(w * [1e6, 1e-4]) * np.outer([1e6, 1e-4], [1e6, 1e-4]),
            gm.Reals(),
            [0, 0],
            [1e-6, 1e4],
            np.e,
        ),
    ],
)
def test_the_factor_is_right_beside_an_edge_and_in_odd_units(tensor, domain, base, w, factor):
    metric = gm.recover_potential(gm.TensorMetric(tensor, domain=domain), base, conformal=True)
    assert_allclose(metric.factor(w), factor, rtol=1e-8)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_metric_without_a_factor_is_refused_with_a_witness(dim):
    tensor = lambda w: np.diag(np.arange(1, dim + 1)) + np.outer(w, w)
    with pytest.raises(gm.NotHessianError, match="no multiple") as caught:
        gm.recover_potential(tensor, np.zeros(dim), conformal=True)
    assert caught.value.report.witness is not None


def test_a_hessian_map_has_the_factor_one():
    metric = gm.recover_potential(gm.DiagonalMetric(np.cosh), [0], conformal=True)
    assert metric.factor([3]) == 1
    assert_allclose(metric.to_dual([3]), np.sinh([3]))


def test_a_factor_beyond_the_floats_is_an_error():
    with pytest.raises(gm.MetricError, match="range of floats"):
        recovered(2).factor([40, 0])


@pytest.mark.slow
def test_the_default_method_finishes_from_where_the_factor_is_large():
    metric = gm.recover_potential(gm.Paraboloid(), [0, 0], conformal=True)
    target = np.array([1.0, -2.0])
    loss = lambda w: (np.sum((w - target) ** 2), 2 * (w - target))
    result = gm.minimize(loss, [3, 1], metric, jac=True)
    assert result.success and result.nmev < 200_000
    assert_allclose(result.x, target, atol=1e-6)
