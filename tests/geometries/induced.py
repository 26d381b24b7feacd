"""Metrics that a parametrization induces, with a dual and without."""

import numpy as np

import geomirror as gm

from geometries import Case

SQUARES = gm.InducedMetric(lambda u: (u[:1] ** 2 - u[1:] ** 2) / 4, [1.0, 1.0])
NEURON = gm.InducedMetric(lambda u: u[0] * u[1:], [1.0, 0.2, 0.1])
GRAM = gm.InducedMetric(lambda U: U @ U.T / 8, np.eye(2))
MATRICES = np.array([[2.0, 0.5], [0.5, 1]]), np.array([[1.5, 0.1], [0.1, 1.2]])

CASES = {
    "induced-squares": Case(SQUARES, np.array([0.9]), np.array([-0.3])),
    "induced-neuron": Case(NEURON, np.array([0.9, -0.4]), np.array([0.5, -0.7]), "not_hessian"),
    "induced-gram": Case(GRAM, *MATRICES, "not_hessian"),
}
