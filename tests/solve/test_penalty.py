import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Lasso

import geomirror as gm

X, y = load_diabetes(return_X_y=True)
y = y - y.mean()
fun = lambda w: (X @ w - y) @ (X @ w - y) / (2 * len(y))
jac = lambda w: X.T @ (X @ w - y) / len(y)
METHODS = [
    None,
    gm.MirrorDescent(),
    gm.DualAveraging(),
    gm.AcceleratedMirrorDescent(),
    gm.AdaptiveAveraging(),
    gm.Nesterov(),
    gm.MirrorDescent(100),
]


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("alpha", [0.1, 1.0])
def test_the_lasso_is_scikit_learns_with_the_same_zeros(method, alpha):
    expected = Lasso(alpha, fit_intercept=False, tol=1e-14, max_iter=10**5).fit(X, y).coef_
    result = gm.minimize(
        fun,
        np.zeros(10),
        gm.Euclidean(),
        method,
        jac=jac,
        penalty=gm.L1(alpha),
        tol=1e-9,
        maxiter=5000,
    )
    assert result.success, result.message
    assert_allclose(result.x, expected, rtol=0, atol=1e-5)
    assert np.array_equal(result.x == 0, expected == 0)
    assert 0 in result.x


def test_history_includes_the_penalty():
    result = gm.minimize(
        fun, np.ones(10), gm.Euclidean(), jac=jac, penalty=gm.L1(2), keep_path=True
    )
    assert_allclose(result.history, [fun(w) + 2 * np.abs(w).sum() for w in result.path])


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        (gm.Euclidean(), [0.5, 0.0]),
        (gm.Entropy(gm.Orthant()), np.exp([-0.5, -1.5])),
        (gm.Burg(gm.Orthant()), [1 / 1.5, 1 / 2.5]),
    ],
)
def test_one_step_has_its_closed_form(metric, expected):
    stepper = gm.Stepper(metric, gm.MirrorDescent(0.5), [1, 1], penalty=gm.L1([0, 2]))
    assert_allclose(stepper.update([1, 1]), expected)


@pytest.mark.parametrize(
    ("method", "penalty", "words"),
    [
        (gm.Mirrorless(), gm.L1(1), "mirror step"),
        (gm.AcceleratedMirrorDescent(regularizer=gm.PNorm(3)), gm.L1(1), "PNorm"),
        (None, gm.L1([1, 2]), "10 coordinates"),
        (None, 0.1, r"L1\(weight\)"),
    ],
)
def test_other_pairings_are_refused(method, penalty, words):
    with pytest.raises(gm.ArgumentError, match=words):
        gm.minimize(fun, np.ones(10), gm.Euclidean(), method, penalty=penalty)
