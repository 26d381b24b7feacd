"""Bounds on each coordinate."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, all_finite, show
from geomirror.domains.base import Dim, Domain
from geomirror.domains.bounds import read_bounds, spread
from geomirror.domains.frame import Frame
from geomirror.domains.space import (
    CLEARANCE,
    DRIFT,
    TYPING,
    Conditions,
    LinearMap,
    Space,
    first_zero,
    fraction,
    soft_threshold,
)
from geomirror.errors import ShapeError
from geomirror.points import Layout, Point, flatten, is_tree, layout_of

# A bound this many times farther than a coordinate's size only magnifies the gradient's rounding.
HORIZON = 1e4


class Box(Domain):
    """The set lower ≤ w ≤ upper.

    Stationarity is the gap ⟨g, w⟩ − min⟨g, ·⟩, or |gᵢ| where that is larger and the bound that
    −gᵢ points to is more than 10⁴·max(|wᵢ|, 1) away.

    Parameters
    ----------
    lower, upper
        Numbers, arrays that broadcast to the point, or trees of those. Equal bounds fix a
        coordinate. `None`, infinity and a size of 1e19 or more all mean no bound.

    Examples
    --------
    >>> Box([0, 2, None], [1, 2, 1e20]).inside([5, 5, 5])
    array([0.99, 2.  , 5.  ])
    """

    def __init__(self, lower: Point, upper: Point) -> None:
        self.lower, self.upper = read_bounds(lower, upper)

    def __space__(self, layout: Layout) -> Space:
        try:
            lower, upper = spread(self.lower, layout), spread(self.upper, layout)
        except ShapeError:
            raise ShapeError(f"the points of {self} have shape {layout_of(self.lower)}.") from None
        return (PinnedBoxSpace if np.any(lower == upper) else BoxSpace)(self, layout, lower, upper)

    def __dim__(self) -> Dim:
        return layout_of(self.lower) if is_tree(self.lower) else np.shape(self.lower) or None

    def __repr__(self) -> str:
        return f"Box({show(self.lower)}, {show(self.upper)})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Box):
            return False
        mine, theirs = ({"lower": box.lower, "upper": box.upper} for box in (self, other))
        alike = str(layout_of(mine)) == str(layout_of(theirs))  # in any order of keys
        return alike and np.array_equal(flatten(mine)[0], flatten(theirs)[0])

    __hash__ = Domain.__hash__


class BoxSpace(Space):
    """`lower` and `upper` are the edge: they are infinite where a coordinate has none."""

    def __init__(self, domain: Domain, layout: Layout, lower: Array, upper: Array) -> None:
        super().__init__(domain, layout)
        self.lower, self.upper = (np.broadcast_to(bound, self.size) for bound in (lower, upper))

    def contains(self, w: Array) -> bool:
        return bool(np.all((self.lower <= w) & (w <= self.upper))) and all_finite(w)

    def project(self, w: Array) -> Array:
        return np.clip(w, *self.extent())

    def stationarity(self, w: Array, g: Array) -> float:
        g, travel = self.level(w, g), np.where(g > 0, w - self.lower, self.upper - w)
        near = travel <= HORIZON * np.maximum(np.abs(w), 1.0)
        gap = float(np.abs(g[near]) @ travel[near])
        return float(np.abs(g[~near]).max(initial=gap))

    def objection(self, w: Array) -> str:
        i = int(np.abs(w - self.project(w)).argmax())
        low, high = (bound[i] for bound in self.extent())
        rule = f"equal {low:.10g}" if low == high else f"lie between {low:g} and {high:g}"
        return f"entry {i} is {w[i]:.10g}, and it must {rule}."

    @cached_property
    def center(self) -> Array:
        lower, upper = self.extent()
        low = np.where(np.isfinite(lower), lower, np.minimum(upper - _two(upper), -1))
        high = np.where(np.isfinite(upper), upper, np.maximum(low + _two(low), 1))
        return (low + high) / 2

    def extent(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        move = self.tangent(scale * rng.standard_normal(self.size))
        room = np.where(move > 0, self.upper - self.center, self.center - self.lower)
        bounded = np.isfinite(room)
        move[bounded] = (np.sign(move) * fraction(np.abs(move)))[bounded] * room[bounded]
        return self.center + move

    def room(self, w: Array) -> Array:
        return np.minimum(w - self.lower, self.upper - w)

    def reach(self, w: Array, v: Array) -> float:
        return min(first_zero(w - self.lower, v), first_zero(self.upper - w, -v))

    def inside(self, w: Array) -> Array:
        w = self.project(w)
        size = np.minimum(np.maximum(np.abs(w), 1.0), self.upper - self.lower)
        return w + CLEARANCE * size * self._inward(w)

    def nudged(self, w: Array) -> Array:
        inward = self._inward(w)
        return w + inward * np.maximum(EPS * np.abs(w), SMALLEST_WEIGHT) if inward.any() else w

    def _inward(self, w: Array) -> Array:
        return 1.0 * (w == self.lower) - (w == self.upper)

    def faces(self) -> tuple[Array, Array]:
        b = np.append(self.upper, -self.lower)
        (kept,) = np.nonzero(np.isfinite(b))
        A = np.zeros((len(kept), self.size))
        A[np.arange(len(kept)), kept % self.size] = np.where(kept < self.size, 1.0, -1.0)
        return A, b[kept]

    def conditions(self) -> Conditions:
        return Conditions(self.lower, self.upper)

    def shrink(self, z: Array, amount: Array) -> Array:
        return soft_threshold(z, amount)


class PinnedBoxSpace(BoxSpace):
    """A box that fixes some coordinates. Those are equalities, and no part of the edge."""

    chart_name = "of the coordinates that are not fixed"

    def __init__(self, domain: Domain, layout: Layout, lower: Array, upper: Array) -> None:
        self.fixed, self.bounds = lower == upper, (lower, upper)
        edge = np.where(self.fixed, -math.inf, lower), np.where(self.fixed, math.inf, upper)
        super().__init__(domain, layout, *edge)

    def extent(self) -> tuple[Any, Any]:
        return self.bounds

    def contains(self, w: Array) -> bool:
        return super().contains(w) and self._holds(w, DRIFT)

    def tidy(self, w: Array) -> Array:
        return np.where(self.fixed, self.center, w) if self._holds(w, TYPING) else w

    def _holds(self, w: Array, rtol: float) -> bool:
        values = self.center[self.fixed]
        return bool(np.all(np.abs(w[self.fixed] - values) <= rtol * np.abs(values)))

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return np.where(self.fixed, 0.0, v)

    def level(self, w: Array, g: Array) -> Array:
        return self.tangent(g)

    def frame(self, w: Array) -> Frame:
        return self._frame

    @cached_property
    def _frame(self) -> Frame:
        free = np.flatnonzero(~self.fixed)
        return Frame.paired(self.size, free, free, 0.0)

    def normals(self, w: Array) -> Any:
        return sparse.eye_array(self.size, format="csr")[np.flatnonzero(self.fixed)]

    def restricted(self, inverse: LinearMap, w: Array, g: Array) -> Array:
        v = inverse(self.tangent(g))  # the answer, unless H couples fixed and free coordinates
        return self.tangent(super().restricted(inverse, w, g)) if v[self.fixed].any() else v

    def restricted_diagonal(self, mobility: Any, w: Array, g: Array) -> Array:
        return self.tangent(mobility * g)


def _two(bound: Array) -> Array:
    """2, or more beside a bound whose rounding would swallow that."""
    return np.maximum(2.0, DRIFT * np.abs(np.nan_to_num(bound, posinf=0.0, neginf=0.0)))
