import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from zoo import paraboloid

CENTER = np.array([1.0, -2.0])
A = np.array([[1.0, 0], [0, 2], [1, 1]])
bowl = lambda w: np.sum((w - CENTER) ** 2)
COLUMN = np.array([[3.0], [1.0]])


@pytest.mark.parametrize(
    "x0",
    [
        [3, 1],
        (3, 1),
        np.array([3, 1]),
        np.float32([3, 1]),
        pd.Series([3, 1], ["a", "b"]),
        COLUMN,
        range(3, 0, -2),
    ],
    ids=lambda x0: type(x0).__name__,
)
def test_every_kind_of_point_gives_the_same_run(x0):
    expected = gm.minimize(bowl, np.array([3.0, 1.0]), gm.TensorMetric(paraboloid))
    assert np.array_equal(gm.minimize(bowl, x0, gm.TensorMetric(paraboloid)).x, expected.x)


@pytest.mark.parametrize("target", [A @ CENTER, A @ CENTER[:, None]], ids=["flat", "column"])
@pytest.mark.parametrize("with_jac", [False, True])
def test_a_column_reaches_the_function_in_the_shape_that_it_was_written_for(target, with_jac):
    fun, jac = lambda w: np.sum((A @ w - target) ** 2), lambda w: 2 * A.T @ (A @ w - target)
    result = gm.minimize(fun, COLUMN, gm.Euclidean(), jac=jac if with_jac else None)
    assert_allclose(result.x, CENTER, atol=1e-6)


def test_a_metric_that_depends_on_the_shape_of_a_column_is_refused():
    with pytest.raises(gm.ArgumentError, match="ravel"):
        gm.minimize(bowl, COLUMN, gm.TensorMetric(lambda w: np.eye(2) + w @ w.T))


@pytest.mark.parametrize(
    "fun", [lambda w: (w - 1) ** 2, lambda w: (w[0] - 1) ** 2, lambda w: math.pow(w - 1, 2)]
)
def test_a_scalar_is_a_point_in_one_dimension(fun):
    result = gm.minimize(fun, 3, gm.TensorMetric(lambda w: 1 + w**2), jac=lambda w: 2 * (w - 1))
    assert_allclose(result.x, [1.0], atol=1e-6, strict=True)


@pytest.mark.parametrize("x0", [[0.33333333] * 3, np.float32([0.1, 0.2, 0.7])])
def test_a_point_typed_to_eight_digits_is_on_the_simplex(x0):
    result = gm.minimize(lambda w: w @ w, x0, gm.Entropy(gm.Simplex()), keep_path=True)
    assert_allclose(result.path.sum(axis=1), 1, rtol=1e-14)


@pytest.mark.parametrize(
    ("x0", "words"),
    [
        ([1, np.nan], "not finite"),
        ([1, None], "not finite"),
        ([1, 1j], "complex"),
        (["1", "2"], "real number"),
        ([[1, 2], [3]], "regular array"),
        ([], "empty"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ],
)
def test_what_is_no_point_is_refused(x0, words):
    with pytest.raises(gm.ArgumentError, match=f"x0.*{words}"):
        gm.minimize(bowl, x0, gm.Euclidean())


MILLION = np.ones(10**6)
linear = {"fun": np.sum, "x0": MILLION, "jac": np.ones_like}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gm.minimize(**linear, metric=gm.TensorMetric(paraboloid)), "LowRankMetric"),
        (lambda: gm.minimize(**linear, metric=gm.HessianMetric(lambda w: w @ w)), "LowRankMetric"),
        (lambda: gm.check_hessian(paraboloid, 10**6), "LowRankMetric"),
        (lambda: gm.Paraboloid().matrix(MILLION), "LowRankMetric"),
        (lambda: gm.minimize(**linear, metric=gm.Euclidean(), keep_path=True), "callback"),
        (lambda: gm.minimize(lambda w: math.exp(w[0]), MILLION, gm.Euclidean()), "autograd.numpy"),
        (lambda: gm.minimize(lambda w: np.dot(w, w), MILLION, gm.Euclidean()), "autograd.numpy"),
    ],
)
def test_what_would_exhaust_time_or_memory_is_refused(call, words):
    with pytest.raises(gm.LimitError, match=words):
        call()
