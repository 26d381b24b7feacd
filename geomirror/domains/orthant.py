"""Points with no negative entry."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geomirror.arrays import SMALLEST_WEIGHT, Array, largest
from geomirror.domains.base import Domain
from geomirror.domains.charts import Chart, LogChart
from geomirror.domains.space import Space, first_zero
from geomirror.points import Layout


class Orthant(Domain):
    """The cone w ≥ 0. Stationarity is the largest of −gᵢ and |wᵢgᵢ|."""

    def __space__(self, layout: Layout) -> Space:
        return OrthantSpace(self, layout)


class OrthantSpace(Space):
    """Every coordinate is a weight. The simplex adds its equality to this."""

    name = "orthant"
    mass = math.inf  # a bound on the sum of all weights

    def contains(self, w: Array) -> bool:
        return bool(w.min() >= 0 and w.max() < math.inf)

    def project(self, w: Array) -> Array:
        return np.maximum(w, 0.0)

    def stationarity(self, w: Array, g: Array) -> float:
        return max(largest(w * g), -float(g.min()))

    def objection(self, w: Array) -> str:
        i = int(w.argmin())
        return f"entry {i} is {w[i]:g}, and none may be negative."

    @cached_property
    def center(self) -> Array:
        return np.ones(self.size)

    def extent(self) -> tuple[Any, Any]:
        return 0, math.inf

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        return np.exp(np.clip(scale * rng.standard_normal(self.size), -14, 14))

    def room(self, w: Array) -> Array:
        return w

    def reach(self, w: Array, v: Array) -> float:
        return first_zero(w, v)

    def nudged(self, w: Array) -> Array:
        return w if w.all() else np.where(w == 0, SMALLEST_WEIGHT, w)

    def faces(self) -> tuple[Array, Array]:
        return -np.eye(self.size), np.zeros(self.size)

    def shrink(self, z: Array, amount: Array) -> Array:
        return z - amount

    @cached_property
    def weights(self) -> NDArray[np.bool_]:
        return np.ones(self.size, bool)

    def exponential(self, logs: Array, offset: float = 0.0) -> tuple[Array, Array]:
        """The point whose logarithms are `logs` − `offset` plus a normal, and `logs` plus it.

        `logs` is handed over: it may be shifted in place.
        """
        return np.exp(logs - offset), logs

    def chart(self, w: Array) -> Chart:
        return LogChart(self, w, self.exponential, self.name) if w.min() > 0 else Chart(self, w)
