import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.linear_model import LogisticRegression

import geomirror as gm
from geomirror import problems

KINDS = [getattr(problems, name) for name in problems.__all__ if name != "Problem"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_gradient_and_the_constants_are_right(kind):
    problem, rng = kind.random(6), np.random.default_rng(0)
    domain = problem.metric.domain
    for _ in range(20):
        x, y = domain.sample(6, rng), domain.sample(6, rng)
        slope = (problem.fun(x + 1e-6 * (y - x)) - problem.fun(x - 1e-6 * (y - x))) / 2e-6
        assert_allclose(problem.jac(x) @ (y - x), slope, rtol=1e-6, atol=1e-8)
        squared = np.linalg.norm(y - x, 1 if domain == gm.Simplex() else 2) ** 2
        curvature = (problem.jac(y) - problem.jac(x)) @ (y - x) / squared
        assert curvature >= (problem.strong_convexity or 0)
        assert problem.smoothness is None or curvature <= problem.smoothness
        assert problem.minimum is None or problem.fun(x) > problem.minimum


@pytest.mark.parametrize("kind", [k for k in KINDS if k.random(2).metric.domain == gm.Simplex()])
def test_the_minimum_on_the_simplex_is_slsqps(kind):
    problem = kind.random(6)
    peer = minimize(
        problem.fun,
        problem.x0,
        bounds=[(1e-12, 1)] * 6,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
        method="SLSQP",
        tol=1e-13,
    )
    found = problem.minimum
    if found is None:
        found = gm.minimize(problem.fun, problem.x0, problem.metric, jac=problem.jac).fun
    assert_allclose(found, peer.fun, atol=1e-6)


def test_logistic_regression_is_scikit_learns():
    problem = problems.LogisticRegression.random(5)
    peer = LogisticRegression(fit_intercept=False, solver="newton-cg", tol=1e-12).fit(
        problem.X, problem.y
    )
    for metric in (problem.metric, gm.TensorMetric(problem.fisher)):
        result = gm.minimize(problem.fun, problem.x0, metric, jac=problem.jac)
        assert_allclose(result.x, peer.coef_[0], atol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: problems.Quadratic(-np.eye(2), [0, 1]), "semidefinite"),
        (lambda: problems.LogSumExp(np.eye(2), [1, 2, 3]), "shape"),
        (lambda: problems.LogisticRegression(np.eye(2), [-1, 1]), "0 and 1"),
        (lambda: problems.DOptimalDesign(np.ones((2, 5))), "rank"),
        (lambda: problems.LogOptimalPortfolio([[0.02, -0.01]]), "price ratios"),
    ],
)
def test_bad_data_are_refused(call, words):
    with pytest.raises(gm.ArgumentError, match=words):
        call()
