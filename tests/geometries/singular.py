"""Wrappers, and a metric given by its inverse."""

import numpy as np

import geomirror as gm

from geometries import Case

POINTS = np.array([0.9, -0.4, 0.6]), np.array([0.5, -0.7, 0.3])
WEIGHTS = np.array([0.2, 0.3, 0.5]), np.array([0.45, 0.3, 0.25])
MATRICES = np.array([[2.0, 0.5], [0.5, 1]]), np.array([[1.5, 0.1], [0.1, 1.2]])

CASES = {
    "damped": Case(gm.Damped(gm.TensorMetric(lambda w: np.outer(w, w)), 1), *POINTS, "not_hessian"),
    "damped-entropy": Case(gm.Damped(gm.Entropy(gm.Simplex()), 0.5), *WEIGHTS),
    "damped-log-det": Case(gm.Damped(gm.LogDet(), 0.5), *MATRICES),
    "inverse": Case(gm.InverseMetric(lambda w: np.eye(3) + np.outer(w, w)), *POINTS, "not_hessian"),
    "inverse-replicator": Case(
        gm.InverseMetric(lambda x: np.diag(x) - np.outer(x, x), domain=gm.Simplex()), *WEIGHTS
    ),
}
