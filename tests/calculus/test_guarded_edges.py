"""On the edge, autograd follows the branch that guards a function, and not the function."""

import autograd.numpy as anp
import numpy as np
import pytest
from autograd.tracer import getval
from numpy.testing import assert_allclose
from scipy.special import softmax

import geomirror as gm

TARGET = np.array([0.7, 0.2, 0.1])
clipped = lambda w: anp.sum((anp.clip(w, 0, 1) - TARGET) ** 2)
floored = lambda w: anp.sum((anp.maximum(w, 0) - TARGET) ** 2)


@pytest.mark.parametrize("metric", [gm.Euclidean(gm.Simplex()), gm.SmoothedEntropy(0.1)], ids=repr)
def test_a_guarded_logarithm_does_not_trap_a_weight_at_zero(metric):
    cost = np.array([0.0, 3, 6])
    fun = lambda w: anp.sum(w * anp.log(anp.where(w > 0, w, 1))) + w @ cost
    result = gm.minimize(fun, [0.1, 0.1, 0.8], metric)
    assert result.success, result.message
    assert_allclose(result.x, softmax(-cost), atol=1e-6)


@pytest.mark.parametrize("jit", [False, True])
@pytest.mark.parametrize(
    ("domain", "x0"),
    [
        (gm.Box(0, 1), [0, 0, 0]),
        (gm.Box(0, 1), [1, 1, 1]),
        (gm.Box([0, 0, -1e9], 1), [0, 1, 1]),
        (gm.Orthant(), [0, 0, 0]),
        (gm.Simplex(), [0, 0, 1]),
        (gm.Ball(), [1, 0, 0]),
        (gm.Polytope(np.vstack([-np.eye(3), np.ones(3)]), [0, 0, 0, 2]), [0, 1, 1]),
    ],
    ids=repr,
)
def test_a_step_from_the_edge_takes_the_slope_inside(domain, x0, jit):
    x0 = np.array(x0, dtype=float)
    free = (x0 != 0) | (not isinstance(domain, gm.Ball))  # there a zero is a kink inside the set
    result = gm.minimize(
        clipped, x0, gm.Euclidean(domain), gm.MirrorDescent(0.25), maxiter=1, tol=0, jit=jit
    )
    assert_allclose(result.x[free], ((x0 + TARGET) / 2)[free], rtol=1e-12)


def test_the_value_is_still_that_on_the_edge():
    fun = lambda w: anp.sum(anp.where(w > 0, 1 + w, 0))
    assert gm.minimize(fun, [0, 0], gm.Euclidean(gm.Orthant())).fun == 0


def test_the_norm_has_a_slope_at_the_corner_of_the_orthant():
    result = gm.minimize(
        lambda w: (anp.sum(anp.abs(w)) - 1) ** 2, [0, 0], gm.Euclidean(gm.Orthant())
    )
    assert_allclose(result.x, 0.5, atol=1e-6)


def test_a_singular_matrix_is_an_edge_too():
    fun = lambda X: (anp.abs(X[1, 1]) - 1) ** 2
    result = gm.minimize(fun, np.diag([1.0, 0]), gm.Euclidean(gm.PositiveDefinite()))
    assert_allclose(result.x, np.eye(2), atol=1e-6)


@pytest.mark.parametrize("jit", [False, True])
def test_a_guarded_potential_has_its_link_on_the_edge(jit):
    metric = gm.HessianMetric(floored, domain=gm.Orthant())
    result = gm.minimize(
        lambda w: -anp.sum(w), [0, 0, 0], metric, gm.MirrorDescent(1), maxiter=1, tol=0, jit=jit
    )
    assert_allclose(result.x, 0.5)


def test_a_slope_that_is_infinite_on_the_edge_stays_so():
    with pytest.raises(gm.ObjectiveError, match="not finite"):
        gm.minimize(lambda w: anp.sum(w - anp.sqrt(w)), [0, 1], gm.Euclidean(gm.Orthant()))


def test_a_function_that_hides_from_autograd_is_noticed_from_a_vertex():
    fun = lambda w: anp.sum((getval(w) - TARGET) ** 2)
    with pytest.warns(gm.GeomirrorWarning, match="disagrees"):
        result = gm.minimize(fun, [0, 0, 0], gm.Euclidean(gm.Box(0, 1)))
    assert_allclose(result.x, TARGET, atol=1e-6)


def test_a_squared_norm_has_a_hessian_at_zero():
    metric = gm.HessianMetric(lambda w: anp.linalg.norm(w) ** 2 / 2)
    assert_allclose(metric.matrix([0, 0]), np.eye(2), atol=1e-9)
    result = gm.minimize(lambda w: w[0], [0, 0], metric, gm.Mirrorless(2), maxiter=1, tol=0)
    assert_allclose(result.x, [-2, 0], atol=1e-8)
