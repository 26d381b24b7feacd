"""The whole space."""

import math

import numpy as np

from geomirror.arrays import Array, all_finite, largest
from geomirror.domains.base import Domain
from geomirror.domains.charts import Chart, FlatChart
from geomirror.domains.space import Space, soft_threshold
from geomirror.points import Layout


class Reals(Domain):
    """All of ℝᵈ. Stationarity is ‖g‖∞."""

    def __space__(self, layout: Layout) -> Space:
        return RealSpace(self, layout)


class RealSpace(Space):
    def contains(self, w: Array) -> bool:
        return all_finite(w)

    def project(self, w: Array) -> Array:
        return w

    def stationarity(self, w: Array, g: Array) -> float:
        return largest(g)

    def objection(self, w: Array) -> str:
        return "it is not finite."

    def room(self, w: Array) -> Array:
        return np.full(self.size, math.inf)

    def reach(self, w: Array, v: Array) -> float:
        return math.inf

    def nudged(self, w: Array) -> Array:
        return w

    def faces(self) -> tuple[Array, Array]:
        return np.empty((0, self.size)), np.empty(0)

    def shrink(self, z: Array, amount: Array) -> Array:
        return soft_threshold(z, amount)

    def chart(self, w: Array) -> Chart:
        return FlatChart(self, w)


REALS = Reals()
