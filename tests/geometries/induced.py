"""Metrics that a parametrization induces, with a dual and without."""

import numpy as np

import geomirror as gm

from geometries import Case

POINTS = np.array([0.9, -0.4]), np.array([0.5, -0.7])

CASES = {
    "induced-squares": Case(
        gm.InducedMetric(lambda u: (u[:2] ** 2 - u[2:] ** 2) / 4, [1.0] * 4), *POINTS
    ),
    "induced-neuron": Case(
        gm.InducedMetric(lambda u: u[0] * u[1:], [1.0, 0.2, 0.1]), *POINTS, "not_hessian"
    ),
}
