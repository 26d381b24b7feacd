"""Regularized logistic regression under its Fisher metric, checked against scikit-learn.

The data are Wolberg, Street and Mangasarian's Wisconsin diagnostic breast-cancer set.
"""

import numpy as np
from scipy.special import expit
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

import geomirror as gm

features, labels = load_breast_cancer(return_X_y=True)
features = scale(features)
X = np.column_stack([features, np.ones(len(labels))])
ridge = np.append(np.ones(features.shape[1]), 0.0)  # the intercept is not penalized


def loss(w):
    scores = X @ w
    value = np.sum(np.logaddexp(0, scores) - labels * scores) + ridge @ w**2 / 2
    return value, X.T @ (expit(scores) - labels) + ridge * w


def fisher(w):
    p = expit(X @ w)
    return (X.T * (p * (1 - p))) @ X + np.diag(ridge)


peer = LogisticRegression(C=1.0, solver="newton-cholesky", tol=1e-12).fit(features, labels)
expected = np.append(peer.coef_, peer.intercept_)

for method in (gm.NaturalGradient(), gm.Mirrorless()):
    result = gm.minimize(loss, np.zeros(X.shape[1]), gm.TensorMetric(fisher), method, jac=True)
    distance = np.abs(result.x - expected).max()
    print(f"{type(method).__name__:>15}: {result.nit} steps, {distance:.1e} from scikit-learn")
    assert result.success and distance < 1e-5
