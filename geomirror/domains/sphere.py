"""The unit sphere."""

import math

import numpy as np

from geomirror.arrays import Array, dot, largest
from geomirror.domains.curved import Curved, CurvedSpace
from geomirror.domains.space import Space
from geomirror.points import Layout


class Sphere(Curved):
    """The points whose entries' squares sum to 1. Stationarity is ‖g − ⟨w, g⟩w‖∞.

    It is curved, so a metric on it has no dual.

    Examples
    --------
    >>> Sphere().project([3, 4])
    array([0.6, 0.8])
    """

    def __space__(self, layout: Layout) -> Space:
        return SphereSpace(self, layout)


class SphereSpace(CurvedSpace):
    def defect(self, w: Array) -> float:
        return abs(math.sqrt(dot(w, w)) - 1)

    def objection(self, w: Array) -> str:
        return f"its norm is {math.sqrt(dot(w, w)):.9g}, and must be 1."

    def nearest(self, w: Array) -> Array:
        # Scaled first, so that no square overflows. To the origin all points are equally near.
        w = w / largest(w) if w.any() else np.eye(1, self.size)[0]
        return w / math.sqrt(dot(w, w))

    def extent(self) -> tuple[float, float]:
        return -1.0, 1.0

    def level(self, w: Array, g: Array) -> Array:
        return g - dot(w, g) * w

    def normals(self, w: Array) -> Array:
        return w[None]

    def bend(self, w: Array, v: Array, g: Array) -> Array:
        return dot(w, g) * v
