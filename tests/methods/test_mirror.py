import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import geomirror as gm

from zoo import one_step


def test_natural_gradient_is_eulers_step():
    w, g = np.array([1.0, 2.0]), np.array([1.0, -1.0])
    expected = w - 0.5 * np.linalg.solve([[2, 2], [2, 5]], g)
    assert_allclose(one_step(gm.Paraboloid(), gm.NaturalGradient(0.5), w, g), expected)


def test_mirror_descent_is_natural_gradient_in_the_dual():
    fun = lambda x: anp.sum((x - np.array([2.0, 0.5])) ** 2)
    x0, options = np.array([1.0, 1.5]), {"maxiter": 10, "tol": 0, "keep_path": True}
    primal = gm.minimize(fun, x0, gm.Entropy(gm.Orthant()), gm.MirrorDescent(0.2), **options)
    conjugate = gm.HessianMetric(lambda z: anp.sum(anp.exp(z - 1)))
    dual = gm.minimize(
        lambda z: fun(anp.exp(z - 1)), 1 + np.log(x0), conjugate, gm.NaturalGradient(0.2), **options
    )
    assert_allclose(np.exp(dual.path - 1), primal.path, rtol=1e-12)


def test_dual_averaging_remembers_what_the_edge_cut_off():
    reached = []
    for method in (gm.MirrorDescent(1.0), gm.DualAveraging(1.0)):
        stepper = gm.Stepper(gm.Euclidean(gm.Box(0, 1)), method, [0.5])
        stepper.update([1.0])
        reached.append(stepper.update([-0.75])[0])
    assert reached == [0.75, 0.25]


def test_a_schedule_gets_the_iteration_from_zero():
    method = gm.MirrorDescent(lambda k: 1 / (k + 1))
    result = gm.minimize(lambda w: w[0], [0.5, 0.5], gm.Entropy(gm.Simplex()), method, maxiter=3)
    assert_allclose(result.x, softmax([-(1 + 1 / 2 + 1 / 3), 0]))


@pytest.mark.parametrize("method", [gm.MirrorDescent, gm.DualAveraging])
def test_a_weight_that_underflowed_comes_back(method):
    stepper = gm.Stepper(gm.Entropy(gm.Simplex()), method(1.0), [0.25, 0.75])
    assert stepper.update([2000.0, 0.0])[0] == 0
    assert_allclose(stepper.update([-2000.0, 0.0]), [0.25, 0.75], rtol=1e-11)


def test_a_burg_step_that_is_too_long_is_reported_not_clipped():
    metric = gm.Burg(gm.Orthant())
    assert_allclose(one_step(metric, gm.MirrorDescent(0.5), [1.0], [-1.0]), [2.0])
    result = gm.minimize(lambda w: -w[0], [1.0], metric, gm.MirrorDescent(2.0))
    assert (result.status, result.x) == (gm.Status.LEFT_DOMAIN, [1.0])


def test_the_pnorm_mirror_starts_where_its_hessian_is_infinite():
    fun = lambda w: anp.sum((w - np.array([1.0, -2.0])) ** 2)
    assert_allclose(gm.minimize(fun, [0, 0], gm.PNorm(1.5)).x, [1, -2], atol=1e-6)
    with pytest.raises(gm.MetricError, match="coordinate is 0"):
        gm.minimize(fun, [0, 1], gm.PNorm(1.5), gm.Mirrorless())


@pytest.mark.parametrize("method", [gm.NaturalGradient, gm.Mirrorless, gm.MirrorDescent])
@pytest.mark.parametrize("scale", [1e-16, 1.0, 1e16])
def test_backtracking_does_not_depend_on_the_scale_of_the_metric(method, scale):
    fun = lambda w: (w[0] - 1) ** 2 + 10 * (w[1] + 2) ** 2
    result = gm.minimize(fun, [3, 1], gm.Mahalanobis(scale * np.eye(2)), method())
    assert result.success
    assert result.nit < 60
    assert np.all(np.diff(result.history) <= 0)
    assert_allclose(result.x, [1, -2], atol=1e-6)


def test_backtracking_goes_on_where_values_no_longer_differ():
    fun = lambda w: 1e6 + (w[0] - 1) ** 2 + 10 * (w[1] + 2) ** 4 + (w[1] + 2) ** 2
    result = gm.minimize(fun, [3, 1], gm.Paraboloid(), tol=1e-12)
    assert result.success
    assert_allclose(result.x, [1, -2], atol=1e-12)
