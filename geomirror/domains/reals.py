"""The whole space."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Shape, all_finite, floats, largest
from geomirror.domains.base import Domain


class Reals(Domain):
    """All of ℝᵈ. Stationarity is ‖g‖∞."""

    def contains(self, w: ArrayLike) -> bool:
        return all_finite(floats(w))

    def project(self, w: ArrayLike) -> Array:
        return floats(w)

    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        return largest(floats(gradient))

    def _center(self, shape: Shape) -> Array:
        return np.zeros(shape)

    def _room(self, w: Array) -> Array:
        return np.full(w.shape, math.inf)

    def _inside(self, w: Array) -> Array:
        return w

    def _reach(self, w: Array, v: Array) -> float:
        return math.inf

    def _objection(self, w: Array) -> str:
        return "it is not finite."


REALS = Reals()
