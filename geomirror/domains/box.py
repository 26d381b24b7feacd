"""Bounds on each coordinate."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, all_finite, floats, show
from geomirror.domains.base import Dim, Domain
from geomirror.domains.space import Space, first_zero, fraction, soft_threshold
from geomirror.errors import DomainError, ShapeError
from geomirror.points import Layout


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

    def __space__(self, layout: Layout) -> Space:
        if self.lower.shape not in ((), (layout.size,)):
            raise ShapeError(f"the points of {self} have shape {self.lower.shape}.")
        return BoxSpace(self, layout, self.lower, self.upper)

    def __dim__(self) -> Dim:
        return self.lower.shape or None

    def __repr__(self) -> str:
        return f"Box({show(self.lower)}, {show(self.upper)})"


class BoxSpace(Space):
    def __init__(self, domain: Domain, layout: Layout, lower: Array, upper: Array) -> None:
        super().__init__(domain, layout)
        self.lower, self.upper = (np.broadcast_to(bound, self.size) for bound in (lower, upper))

    def contains(self, w: Array) -> bool:
        return bool(np.all((self.lower <= w) & (w <= self.upper))) and all_finite(w)

    def project(self, w: Array) -> Array:
        return np.clip(w, self.lower, self.upper)

    def stationarity(self, w: Array, g: Array) -> float:
        travel = np.where(g > 0, w - self.lower, self.upper - w)
        bounded = np.isfinite(travel)
        gap = np.abs(g[bounded]) @ travel[bounded]
        return float(max(gap, np.abs(g[~bounded]).max(initial=0.0)))

    def objection(self, w: Array) -> str:
        i = int(self.room(w).argmin())
        low, high = self.lower[i], self.upper[i]
        return f"entry {i} is {w[i]:.10g}, and it must lie between {low:g} and {high:g}."

    @cached_property
    def center(self) -> Array:
        low = np.where(np.isfinite(self.lower), self.lower, np.minimum(self.upper - 2, -1))
        high = np.where(np.isfinite(self.upper), self.upper, np.maximum(low + 2, 1))
        return (low + high) / 2

    def extent(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        move = scale * rng.standard_normal(self.size)
        room = np.where(move > 0, self.upper - self.center, self.center - self.lower)
        bounded = np.isfinite(room)
        move[bounded] = (np.sign(move) * fraction(np.abs(move)))[bounded] * room[bounded]
        return self.center + move

    def room(self, w: Array) -> Array:
        return np.minimum(w - self.lower, self.upper - w)

    def reach(self, w: Array, v: Array) -> float:
        return min(first_zero(w - self.lower, v), first_zero(self.upper - w, -v))

    def nudged(self, w: Array) -> Array:
        inward = 1.0 * (w == self.lower) - (w == self.upper)
        return w + inward * np.maximum(EPS * np.abs(w), SMALLEST_WEIGHT) if inward.any() else w

    def faces(self) -> tuple[Array, Array]:
        A, b = (
            np.vstack([np.eye(self.size), -np.eye(self.size)]),
            np.append(self.upper, -self.lower),
        )
        return A[np.isfinite(b)], b[np.isfinite(b)]

    def shrink(self, z: Array, amount: Array) -> Array:
        return soft_threshold(z, amount)
