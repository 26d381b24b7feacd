"""Where autograd's rules are wrong, its answer is not used."""

import warnings

import autograd.numpy as anp
import numpy as np
import pytest
from autograd.extend import defvjp, primitive
from numpy.testing import assert_allclose

import geomirror as gm
from geomirror.calculus.objective import Objective
from geomirror.calculus.shapes import wanted_shape

from zoo import space

C = np.array([1.0, 2, 3, 4])
MASK = np.array([True, False, True, False])


def square_with_rule(rule):
    square = primitive(lambda w: w**2)
    defvjp(square, lambda _, w: lambda g: g * rule(w))
    return square


def test_a_masked_sum_is_minimized():
    fun = lambda w: anp.sum((w - C) ** 2) + anp.sum(w**2, where=MASK)
    with pytest.warns(gm.GeomirrorWarning, match="where="):
        result = gm.minimize(fun, np.zeros(4), gm.Euclidean())
    assert_allclose(result.x, [0.5, 2, 1.5, 4], atol=1e-6)


@pytest.mark.parametrize(
    ("fun", "gradient"),
    [
        (lambda w: anp.mean(w, where=MASK), MASK / 2),
        (lambda w: anp.prod(w, where=MASK), [3, 0, 1, 0]),
        (lambda w: anp.var(w, where=MASK), [-1, 0, 1, 0]),
        (lambda w: anp.std(w, where=MASK), [-0.5, 0, 0.5, 0]),
        (lambda w: anp.var(w, correction=1), (C - 2.5) / 1.5),
        (lambda w: anp.max(w, where=MASK, initial=0), [0, 0, 1, 0]),
        (lambda w: w.sum(where=MASK), MASK),
    ],
)
def test_options_that_the_rules_ignore(fun, gradient):
    with pytest.warns(gm.GeomirrorWarning, match="finite differences"):
        assert_allclose(Objective(fun, None, space(C.size)).gradient(C), gradient, atol=1e-9)


@pytest.mark.parametrize("rule", [lambda w: 3 * w, lambda w: w * np.nan], ids=["wrong", "NaN"])
@pytest.mark.parametrize("size", [2, 20])
def test_a_wrong_rule_is_found_from_zero_beside_a_large_term(rule, size):
    square = square_with_rule(rule)
    fun = lambda w: 1e8 * anp.sum(w[1:] ** 2) + square(w[0])
    objective = Objective(fun, None, space(size))
    with pytest.warns(gm.GeomirrorWarning, match="finite differences"):
        objective.gradient(np.zeros(size))
    assert objective.by_differences


def test_a_rule_that_is_wrong_only_near_the_answer_fails_to_be_confirmed():
    square = square_with_rule(lambda w: np.where(w > 2, w, 2 * w))
    objective = Objective(lambda w: anp.sum(square(w) - 6 * w), None, space(2))
    start, false_answer = np.ones(2), np.full(2, 6.0)
    objective.gradient(start)
    assert objective.confirm(start)
    assert_allclose(objective.gradient(false_answer), 0)
    with pytest.warns(gm.GeomirrorWarning, match="disagrees"):
        assert not objective.confirm(false_answer)
    assert_allclose(objective.gradient(false_answer), 6)


@pytest.mark.parametrize("size", [3, 10_000])
def test_confirming_takes_tens_of_calls(size):
    center = np.random.default_rng(0).normal(size=size)
    objective = Objective(lambda w: anp.sum(anp.cosh(w - center)), None, space(size))
    objective.gradient(np.zeros(size))
    before = objective.nfev
    assert objective.confirm(center + 1e-9 * np.cos(np.arange(size)))
    assert objective.nfev - before < 80


def entropy(X):
    values = anp.linalg.eigh(X)[0]
    return anp.sum(values * anp.log(values))


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-12, 1e-8, 1e-3])
@pytest.mark.parametrize("warmed", [False, True])
def test_hessians_near_repeated_eigenvalues(gap, warmed):
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    values, V = np.array([2, 2 + gap, 5]), np.array([[1.0, 2, 0], [2, -1, 1], [0, 1, 3]])
    metric = gm.HessianMetric(entropy, domain=gm.PositiveDefinite())
    if warmed:
        metric.matrix(np.diag([1.0, 2, 3]))
    # By Daleckii and Krein, the divided differences of the logarithm act in the eigenbasis.
    rise = values[:, None] / values - 1
    divided = np.divide(np.log1p(rise), rise, out=np.ones((3, 3)), where=rise != 0) / values
    expected = Q @ (divided * (Q.T @ V @ Q)) @ Q.T
    assert_allclose(metric.apply((Q * values) @ Q.T, V), expected, atol=1e-8)


def test_a_gradient_through_eigenvectors_at_the_identity():
    B = np.array([[1.0, 2], [2, -1]])

    def fun(X):
        values, vectors = anp.linalg.eigh(X)
        return anp.sum(B * anp.dot(vectors * anp.log(values), vectors.T))

    objective = Objective(fun, None, space((2, 2), gm.PositiveDefinite()))
    assert_allclose(objective.gradient((np.eye(2) + 1e-15 * B).ravel()), B.ravel(), atol=1e-8)


def test_the_warning_filters_are_left_alone():
    filters = warnings.filters

    def fun(w):
        seen.append(warnings.filters is filters)
        return anp.sum(w**2)

    seen = []
    wanted_shape(fun, C, (4, 1))
    Objective(fun, None, space(C.size)).gradient(C)
    assert set(seen) == {True}


def test_a_constant_function_draws_no_warning():
    with warnings.catch_warnings(action="error"):
        assert not Objective(lambda w: 1.0, None, space(C.size)).gradient(C).any()
