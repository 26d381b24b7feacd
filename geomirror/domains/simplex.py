"""Weights with a fixed sum, one set of them or many."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from geomirror.arrays import EPS, Array, Shape, count, dot, number
from geomirror.domains.base import Domain
from geomirror.domains.frame import Frame
from geomirror.domains.orthant import OrthantSpace
from geomirror.domains.space import DRIFT, TYPING, Conditions, LinearMap, Space
from geomirror.errors import LimitError, ShapeError
from geomirror.points import Layout, Leaf, Point, layout_of

# A solve with a general H keeps this many numbers at most: one vector for each simplex.
MAX_NORMALS = 10**8


class Simplex(Domain):
    """The set w ≥ 0, Σw = total. Stationarity is the gap ⟨g, w⟩ − min⟨g, ·⟩.

    Parameters
    ----------
    total
        What the weights add up to.
    axis
        The axis along which they do, as in `numpy.sum`: with 1, each row of a matrix is on a
        simplex of its own. None sums all entries.

    Examples
    --------
    >>> Simplex().project([1.0, 0.5, -1.0])
    array([0.75, 0.25, 0.  ])
    >>> Simplex(axis=1).contains([[0.5, 0.5], [0.1, 0.9]])
    True
    """

    # These also serve pickles that have neither.
    total: float = 1.0
    axis: int | None = None

    def __init__(self, total: float = 1, *, axis: int | None = None) -> None:
        self.total = number(total, "total", above=0)
        self.axis = None if axis is None else count(axis, "axis", at_least=-32)

    def __space__(self, layout: Layout) -> Space:
        if self.axis is None:
            return SimplexSpace(self, layout, (layout.size,), 0)
        if not (isinstance(layout, Leaf) and -len(layout.shape) <= self.axis < len(layout.shape)):
            raise ShapeError(f"the points of {self} are arrays that have an axis {self.axis}.")
        return SimplexSpace(self, layout, layout.shape, self.axis % len(layout.shape))

    def __layout__(self, point: Point, name: str, *, start: bool) -> Layout:
        if self.axis is None:
            return super().__layout__(point, name, start=start)
        return layout_of(point, name)

    def __eq__(self, other: object) -> bool:
        return type(other) is Simplex and (self.total, self.axis) == (other.total, other.axis)

    __hash__ = Domain.__hash__

    def __repr__(self) -> str:
        total, axis = f"{self.total:g}" * (self.total != 1), f"axis={self.axis}"
        return f"Simplex({', '.join(filter(None, [total, axis * (self.axis is not None)]))})"


class SimplexSpace(OrthantSpace):
    """Seen with `shape`, the weights sum to the total along `axis`."""

    def __init__(self, domain: Simplex, layout: Layout, shape: Shape, axis: int) -> None:
        super().__init__(domain, layout)
        self.total, self.shape, self.axis = domain.total, shape, axis
        self.count = self.size // shape[axis]
        self.mass = self.count * self.total
        self.name = "simplex" if (self.count, self.total) == (1, 1) else ""
        self.chart_name = "that drops the last coordinate" + " of each simplex" * (self.count > 1)

    def grid(self, w: Any) -> Any:
        """A vector, seen with `shape`."""
        return w if len(self.shape) == 1 else w.reshape(self.shape)

    def sums(self, w: Array) -> Array:
        """The sum of each simplex, which broadcasts against the grid."""
        return np.add.reduce(self.grid(w), self.axis, keepdims=True)

    def below_top(self, w: Array) -> Array:
        """The grid, less the largest entry of each simplex."""
        return self.grid(w) - np.maximum.reduce(self.grid(w), self.axis, keepdims=True)

    def contains(self, w: Array) -> bool:
        return bool(w.min() >= 0 and self._misses(w).max() <= DRIFT)

    def project(self, w: Array) -> Array:
        return onto_simplex(self.grid(w), self.total, self.axis).ravel()

    def stationarity(self, w: Array, g: Array) -> float:
        return abs(dot(self.below_top(-g), w))

    def objection(self, w: Array) -> str:
        if w.min() < 0:
            return super().objection(w)
        if self.count > 1:
            worst = int(self._misses(w).argmax())
            return (
                f"along axis {self.axis}, sum number {worst} is {self.sums(w).flat[worst]:.10g}, "
                f"not {self.total:g}. {self._other_reading(w) or 'Rescale each to that sum.'}"
            )
        scale = "Divide it by its sum." if self.total == 1 else "Rescale it to that sum."
        return (
            f"its entries sum to {w.sum():.10g}, not {self.total:g}. "
            f"{self._other_reading(w) or scale}"
        )

    def _other_reading(self, w: Array) -> str:
        """The simplex that `w` does lie on, if the user seems to have meant that."""
        if not (isinstance(self.layout, Leaf) and len(self.layout.shape) > 1):
            return ""
        for axis in [None, *range(len(self.layout.shape))]:
            if np.allclose(self.layout.restore(w).sum(axis), self.total, TYPING, 0):
                return f"It lies on {Simplex(self.total, axis=axis)}; if you mean that, pass it."
        return ""

    def _misses(self, w: Array) -> Array:
        return np.abs(self.sums(w) / self.total - 1)

    @cached_property
    def center(self) -> Array:
        return np.full(self.size, self.total / self.shape[self.axis])

    def extent(self) -> tuple[Any, Any]:
        return 0, self.total

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        weights = self.grid(super().sample(rng, scale))
        return self.rebalanced(weights + 1e-6 * weights.max(self.axis, keepdims=True))

    def tidy(self, w: Array) -> Array:
        return self.rebalanced(w) if 1e-14 < self._misses(w).max() <= TYPING else w

    def inside(self, w: Array) -> Array:
        # Weights that only miss their sum keep their proportions.
        scalable = w.min() >= 0 and self.sums(w).min() > 0 and not self.contains(w)
        return super().inside(self.rebalanced(w) if scalable else w)

    def nudged(self, w: Array) -> Array:
        return super().nudged(w if w.max() < self.total else np.minimum(w, self.total * (1 - EPS)))

    def conditions(self) -> Conditions:
        return super().conditions()._replace(faces=list(zip(*self.faces(), strict=True)))

    def rebalanced(self, w: Array) -> Array:
        return (self.grid(w) / (self.sums(w) / self.total)).ravel()

    def exponential(self, logs: Array, offset: float = 0.0) -> tuple[Array, Array]:
        grid = self.grid(logs)
        x = np.exp(grid)
        sums = self.sums(x)
        if not 1e-3 < sums.min() <= sums.max() < 1e100:  # a step seldom goes so far
            grid = self.below_top(grid)
            sums = self.sums(np.exp(grid, out=x))
        sums /= self.total
        x /= sums
        grid += offset - np.log(sums)
        return x.ravel(), grid.ravel()

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return (self.grid(v) - self.sums(v) / self.shape[self.axis]).ravel()

    @cached_property
    def _members(self) -> Any:
        """The coordinates of each simplex, one to a row."""
        return np.moveaxis(self.grid(np.arange(self.size)), self.axis, -1).reshape(self.count, -1)

    def frame(self, w: Array) -> Frame:
        # Drop the largest coordinate of each simplex, and among equals the last.
        backward = self._members[:, ::-1]
        dropped = backward[np.arange(self.count), w[backward].argmax(axis=1)]
        partner = np.empty(self.size, np.intp)
        partner[self._members] = dropped[:, None]
        free = np.flatnonzero(partner != np.arange(self.size))
        return Frame.paired(self.size, free, partner[free], -1.0)

    def normals(self, w: Array) -> Any:
        if self.count == 1:
            return np.ones((1, self.size))
        ends = np.arange(0, self.size + 1, self.shape[self.axis])
        return sparse.csr_array((np.ones(self.size), self._members.ravel(), ends))

    def level(self, w: Array, g: Array) -> Array:
        if self.count == 1:
            return g - g @ w / self.total
        return (self.grid(g) - self.sums(g * w) / self.total).ravel()

    def restricted(self, inverse: LinearMap, w: Array, g: Array) -> Array:
        if self.count * self.size > MAX_NORMALS:
            raise LimitError(
                f"this metric needs one solve for each of the {self.count:,} simplices, which is "
                "too many. Give its products to OperatorMetric, which needs none."
            )
        return super().restricted(inverse, w, g)

    def restricted_diagonal(self, mobility: Any, w: Array, g: Array) -> Array:
        held = self.grid(np.broadcast_to(mobility, w.shape))
        free = held * self.grid(self.level(w, g))
        return (free - self.sums(free) / self.sums(held) * held).ravel()


def onto_simplex(w: Array, total: float = 1.0, axis: int = 0) -> Array:
    """The nearest weights that sum to `total` along `axis`."""
    w = np.moveaxis(w - w.max(axis, keepdims=True), axis, -1)
    shifts = (np.cumsum(np.sort(w)[..., ::-1], axis=-1) - total) / np.arange(1, w.shape[-1] + 1)
    return np.moveaxis(np.maximum(w - shifts.max(axis=-1, keepdims=True), 0.0), -1, axis)
