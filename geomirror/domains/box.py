"""Bounds on each coordinate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, Shape, all_finite, floats, show
from geomirror.domains.base import Domain, first_zero, fraction
from geomirror.errors import DomainError


class Box(Domain):
    """The set lower ≤ w ≤ upper.

    Stationarity is the gap ⟨g, w⟩ − min⟨g, ·⟩, or |gᵢ| where that is larger and −gᵢ points to
    an infinite bound.

    Parameters
    ----------
    lower, upper
        A number for all coordinates, or one for each. They may be infinite.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = floats(lower, "lower"), floats(upper, "upper")
        if max(low.ndim, high.ndim) > 1 or len({low.shape, high.shape} - {()}) > 1:
            raise DomainError(
                f"lower has shape {low.shape} and upper {high.shape}; each must be a number, "
                "or a vector with one entry a coordinate."
            )
        if not np.all(low < high):
            raise DomainError(
                f"lower = {show(low)} must be below upper = {show(high)} in every coordinate. "
                "To fix a coordinate, leave it out of the problem."
            )
        self.lower, self.upper = (np.array(bound) for bound in np.broadcast_arrays(low, high))

    def contains(self, w: ArrayLike) -> bool:
        w = floats(w)
        return bool(np.all((self.lower <= w) & (w <= self.upper))) and all_finite(w)

    def project(self, w: ArrayLike) -> Array:
        return np.clip(floats(w), self.lower, self.upper)

    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        w, g = floats(w), floats(gradient)
        travel = np.where(g > 0, w - self.lower, self.upper - w)
        bounded = np.isfinite(travel)
        gap = np.abs(g[bounded]) @ travel[bounded]
        return float(max(gap, np.abs(g[~bounded]).max(initial=0.0)))

    @property
    def _shape(self) -> Shape | None:
        return self.lower.shape or None

    def _sample(self, dim: int, rng: np.random.Generator, scale: float) -> Array:
        center = self._center((dim,))
        move = scale * rng.standard_normal(dim)
        room = np.where(move > 0, self.upper - center, center - self.lower)
        bounded = np.isfinite(room)
        move[bounded] = (np.sign(move) * fraction(np.abs(move)))[bounded] * room[bounded]
        return center + move

    def _extent(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    def _center(self, shape: Shape) -> Array:
        low = np.where(np.isfinite(self.lower), self.lower, np.minimum(self.upper - 2, -1))
        high = np.where(np.isfinite(self.upper), self.upper, np.maximum(low + 2, 1))
        return np.broadcast_to((low + high) / 2, shape).copy()

    def _room(self, w: Array) -> Array:
        return np.minimum(w - self.lower, self.upper - w)

    def _inside(self, w: Array) -> Array:
        inward = 1.0 * (w == self.lower) - (w == self.upper)
        return w + inward * np.maximum(EPS * np.abs(w), SMALLEST_WEIGHT) if inward.any() else w

    def _reach(self, w: Array, v: Array) -> float:
        return min(first_zero(w - self.lower, v), first_zero(self.upper - w, -v))

    def _faces(self, size: int) -> tuple[Array, Array]:
        A = np.vstack([np.eye(size), -np.eye(size)])
        b = np.concatenate([np.broadcast_to(self.upper, size), np.broadcast_to(-self.lower, size)])
        return A[np.isfinite(b)], b[np.isfinite(b)]

    def _objection(self, w: Array) -> str:
        i = int(self._room(w).argmin())
        low, high = (np.broadcast_to(bound, w.shape)[i] for bound in (self.lower, self.upper))
        return f"entry {i} is {w[i]:.10g}, and it must lie between {low:g} and {high:g}."

    def __repr__(self) -> str:
        return f"Box({show(self.lower)}, {show(self.upper)})"
