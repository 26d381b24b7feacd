"""Boxes and polytopes with fixed variables, equalities and whole lines."""

import numpy as np

import geomirror as gm

from geometries import Case

# One coordinate of each kind: bounded, fixed, free and positive.
BOX = gm.Box([0, 0.3, -1e20, 0], [1, 0.3, 1e20, np.inf])
IN_BOX = np.array([0.4, 0.3, -0.2, 0.9]), np.array([0.5, 0.3, 0.1, 0.7])
# A triangle in the plane w₀ + w₁ + w₂ = 1, times a line.
PRISM = gm.Polytope([[1, 1, 1, 0], [-1, -1, -1, 0], *-np.eye(3, 4)], [1, -1, 0, 0, 0])
IN_PRISM = np.array([0.3, 0.3, 0.4, 0.2]), np.array([0.4, 0.25, 0.35, -0.1])

CASES = {
    "bounds-barrier-on-mixed-box": Case(gm.LogBarrier(BOX), *IN_BOX),
    "bounds-tensor-on-mixed-box": Case(
        gm.TensorMetric(lambda w: np.eye(4) + w[:, None] * w, domain=BOX), *IN_BOX, "not_hessian"
    ),
    "bounds-barrier-on-prism": Case(gm.LogBarrier(PRISM), *IN_PRISM),
    "bounds-euclidean-on-tree": Case(
        gm.Euclidean(gm.Box({"a": [0, 2], "b": -1}, {"a": 2, "b": None})),
        {"a": np.array([1.0, 2.0]), "b": np.array([[0.5], [0.0]])},
        {"a": np.array([0.8, 2.0]), "b": np.array([[0.2], [0.3]])},
    ),
}
