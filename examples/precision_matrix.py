"""A ridge estimate of a precision matrix, in two geometries of positive definite matrices.

The data are the 13 chemical measurements of Forina's wine set. The objective has a closed-form
minimizer, against which both answers are checked.
"""

import numpy as np
from sklearn.datasets import load_wine

import geomirror as gm

S, ridge = np.corrcoef(load_wine().data.T), 0.05


def loss(P):
    return np.sum(S * P) - np.linalg.slogdet(P)[1] + ridge * np.sum(P * P) / 2


def gradient(P):
    return S - np.linalg.inv(P) + ridge * P


variances, axes = np.linalg.eigh(S)
expected = axes * (2 / (variances + np.sqrt(variances**2 + 4 * ridge))) @ axes.T

for metric in (gm.LogDet(), gm.VonNeumann()):
    result = gm.minimize(loss, np.eye(len(S)), metric, jac=gradient)
    distance = np.abs(result.x - expected).max()
    print(f"{metric}: {result.nit} steps, {distance:.1e} from the closed form")
    assert result.success and distance < 1e-5
