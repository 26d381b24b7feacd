"""Functions that autograd cannot follow, or that misbehave, still give the right answer."""

import math
import warnings

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special

import geomirror as gm
from geomirror.calculus.objective import Objective

from zoo import paraboloid, space

CENTER = np.array([1.0, -2.0])
DATA = sparse.csr_array([[1.0, 0], [0, 2], [1, 1]])
BUFFER = np.zeros(2)


def fills(w):
    residual = np.zeros(2)
    for i in range(2):
        residual[i] = w[i] - CENTER[i]
    return residual @ residual


def writes(w):
    w[:] = w - CENTER
    return w @ w


def slips_past(w):
    return float(np.sum((getattr(w, "_value", w) - CENTER) ** 2))


@pytest.mark.parametrize(
    "fun",
    [
        lambda w: math.cosh(w[0] - 1) + math.hypot(1, w[1] + 2),
        lambda w: np.sum(special.exprel(w - CENTER) + special.exprel(CENTER - w)) * 9,
        lambda w: np.sum((DATA @ w - DATA @ CENTER) ** 2),
        lambda w: float(np.sum((w - CENTER) ** 2)),
        lambda w: np.sum((np.asarray(w, dtype=float) - CENTER) ** 2),
        fills,
        writes,
        slips_past,
    ],
)
def test_differences_take_over_with_one_warning(fun):
    x0 = np.array([3.0, 1.0])
    with pytest.warns(gm.GeomirrorWarning, match="autograd.numpy or pass jac") as caught:
        result = gm.minimize(fun, x0, gm.Paraboloid(), tol=1e-9)
    assert [w.filename for w in caught] == [__file__]
    assert result.success
    assert_allclose(result.x, CENTER, atol=1e-8)
    assert list(x0) == [3, 1]


def test_plain_numpy_in_many_dimensions_is_not_traced_entry_by_entry():
    A = np.eye(200) + np.random.default_rng(0).normal(size=(200, 200)) / 100
    objective = Objective(lambda w: np.sum(np.dot(A, w) ** 2) / 2, None, space(200))
    with pytest.warns(gm.GeomirrorWarning, match="too slow"):
        assert_allclose(objective.gradient(np.ones(200)), A.T @ A.sum(axis=1), atol=1e-9)


@pytest.mark.filterwarnings("ignore::geomirror.GeomirrorWarning")
@pytest.mark.parametrize(
    ("domain", "w"),
    [
        (gm.Orthant(), [0, 1e-30, 2]),
        (gm.Simplex(), [0, 1e-9, 1 - 1e-9]),
        (gm.Box(0, 1), [0, 1, 0.999]),
        (gm.Ball(), [0, 0.6, 0.8]),
        (gm.Ball(), [0, 0, 1]),
    ],
    ids=str,
)
def test_differences_stay_inside_the_domain_and_keep_their_accuracy(domain, w):
    def fun(w):
        assert domain.contains(np.asarray(w, dtype=float))
        return math.exp(w[0] + 2 * w[1] - w[2])

    w = np.array(w, dtype=float)
    error = Objective(fun, None, space(3, domain)).gradient(w) - fun(w) * np.array([1, 2, -1])
    assert np.abs(domain.tangent(error)).max() < 1e-8


@pytest.mark.filterwarnings("ignore::geomirror.GeomirrorWarning")
@pytest.mark.parametrize("size", [1e-12, 1e-4, 1, 1e9])
def test_differences_find_the_scale_of_the_function(size):
    for fun, slope in (
        (lambda w: math.log(w[0]), 1),
        (lambda w: math.sin(w[0] / size), math.cos(1)),
    ):
        for domain in (gm.Reals(), gm.Orthant()):
            assert_allclose(
                Objective(fun, None, space(1, domain)).gradient(np.array([size])),
                slope / size,
                1e-8,
            )


@pytest.mark.filterwarnings("ignore::geomirror.GeomirrorWarning")
@pytest.mark.parametrize("blur", [lambda v: v + 1e17, lambda v: np.float32(v + 1e9)])
def test_differences_that_drown_in_rounding_give_no_false_success(blur):
    result = gm.minimize(lambda w: float(blur(fills(w))), [3, 1], gm.Euclidean())
    assert not result.success


def test_a_potential_that_autograd_cannot_follow():
    metric = gm.HessianMetric(lambda w: float(np.sum(special.xlogy(w, w))), domain=gm.Simplex())
    w, g = np.array([0.2, 0.3, 0.5]), np.array([1.0, -0.5, 0.25])
    with pytest.warns(gm.GeomirrorWarning, match="grad=") as caught:
        reached = gm.Stepper(metric, gm.MirrorDescent(1.0), w).update(g)
    assert len(caught) == 1
    assert_allclose(reached, special.softmax(np.log(w) - g), rtol=1e-8)


def test_a_real_bug_is_raised_without_talk_of_differences():
    with warnings.catch_warnings(action="error"), pytest.raises(IndexError):
        gm.minimize(lambda w: math.exp(w[0]) + w[5], [1, 2], gm.Euclidean())


@pytest.mark.parametrize(
    "method", [gm.Mirrorless(), gm.NaturalGradient(0.2), gm.GeodesicDescent(0.2)]
)
def test_functions_that_scribble_and_reuse_their_arrays(method):
    H = np.zeros((2, 2))

    def tensor(w):
        H[:] = paraboloid(w)
        w[:] = np.nan
        return H

    def jac(w):
        w -= CENTER
        return np.multiply(w, 2, out=BUFFER)

    options = {"maxiter": 5, "keep_path": True}
    messy = gm.minimize(writes, [3, 1], gm.TensorMetric(tensor), method, jac=jac, **options)
    clean = gm.minimize(
        fills, [3, 1], gm.Paraboloid(), method, jac=lambda w: 2 * (w - CENTER), **options
    )
    assert_allclose(messy.path, clean.path, atol=1e-7)


def test_a_large_point_is_safe_from_a_function_that_writes_to_it():
    def jac(w):
        w -= 1
        return w

    fun, method = lambda w: (w - 1) @ (w - 1) / 2, gm.NaturalGradient(0.5)
    result = gm.minimize(fun, np.zeros(200_000), gm.Euclidean(), method, jac=jac, maxiter=2)
    assert np.all(result.x == 0.75)


def test_the_squared_norm_at_zero():
    result = gm.minimize(lambda w: anp.linalg.norm(w) ** 2 - 2 * w @ CENTER, [0, 0], gm.Euclidean())
    assert_allclose(result.x, CENTER, atol=1e-6)


def jax_functions():
    jax = pytest.importorskip("jax")
    fun = lambda w: jax.numpy.sum(jax.numpy.cosh(w - CENTER))
    return fun, jax.grad(fun), lambda w: jax.numpy.eye(2) + jax.numpy.outer(w, w)


def torch_functions():
    torch = pytest.importorskip("torch")
    leaf = lambda w: torch.tensor(w, dtype=torch.float32, requires_grad=True)
    loss = lambda t: torch.cosh(t - torch.tensor([1.0, -2.0])).sum()
    jac = lambda w: torch.autograd.grad(loss(t := leaf(w)), t)[0]
    return lambda w: loss(leaf(w)), jac, lambda w: torch.eye(2) + torch.outer(leaf(w), leaf(w))


def numpy_functions():
    offset = lambda w: np.float32(w) - np.float32(CENTER)
    return (
        lambda w: np.cosh(offset(w)).sum(),
        lambda w: np.sinh(offset(w)),
        lambda w: np.float32(paraboloid(w)),
    )


@pytest.mark.parametrize("make", [jax_functions, torch_functions, numpy_functions])
def test_single_precision_functions_with_their_own_array_types(make):
    fun, jac, tensor = make()
    for metric in (gm.TensorMetric(tensor), gm.Euclidean()):
        result = gm.minimize(fun, [3, 1], metric, jac=jac)
        assert (result.success, result.x.dtype, type(result.fun)) == (True, np.float64, float)
        assert_allclose(result.x, CENTER, atol=2e-6)


@pytest.mark.parametrize("gradient", [np.zeros(3), np.zeros((2, 2)), 1.0, None, [1j, 0]])
def test_a_jac_of_the_wrong_shape_or_kind_is_refused(gradient):
    with pytest.raises(gm.ObjectiveError, match="gradient"):
        gm.minimize(fills, [3, 1], gm.Euclidean(), jac=lambda w: gradient)


@pytest.mark.parametrize("method", [None, gm.MirrorDescent(), gm.Mirrorless(), gm.Nesterov()])
@pytest.mark.parametrize(
    "jac", [lambda w: 2 * (CENTER - w), lambda w: 2 * (w - CENTER)[::-1], lambda w: 2 * w]
)
def test_a_wrong_jac_is_named(method, jac):
    result = gm.minimize(fills, [3, 1], gm.Euclidean(), method, jac=jac)
    assert not result.success
    assert "jac is wrong" in result.message
