"""Spheres and Stiefel manifolds."""

import autograd.numpy as anp
import numpy as np

import geomirror as gm

from geometries import Case

UNITS = np.array([1, 2, 2]) / 3, np.array([2, 3, 6]) / 7
FRAMES = [
    gm.Stiefel().project(matrix)
    for matrix in ([[1, 0.2], [0.1, 1], [0.5, -0.3]], [[1, -0.1], [0.3, 1], [0.2, 0.1]])
]


def coupled(w):
    x = anp.ravel(w)
    return anp.diag(1 + x**2) + anp.outer(x[::-1], x[::-1]) / 2


CASES = {
    "sphere": Case(gm.Euclidean(gm.Sphere()), *UNITS, None),
    "sphere-tensor": Case(gm.TensorMetric(coupled, domain=gm.Sphere()), *UNITS, None),
    "stiefel": Case(gm.Euclidean(gm.Stiefel()), *FRAMES, None),
    "stiefel-diagonal": Case(
        gm.DiagonalMetric(lambda w: 1 + w**2, domain=gm.Stiefel()), *FRAMES, None
    ),
}
