"""What every feasible set can do."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import (
    EPS,
    SMALLEST_WEIGHT,
    Array,
    Seed,
    Shape,
    count,
    finite_floats,
    floats,
    largest,
    show,
)
from geomirror.domains.frame import Frame
from geomirror.domains.halfspaces import shortest_vector
from geomirror.errors import ArgumentError, DomainError, StepError

# Rounding may carry a computed point this far outside, relative to its size.
ROUNDING = 1e-12
# A typed point such as three times 0.33333333 may miss an equality by this much.
TYPING = 1e-6
# A curved or slanted edge is located to within this, relative to the point.
HAIR = 16 * EPS


class Domain(ABC):
    """A closed convex set with an interior, possibly inside an affine subspace."""

    # How many axes a point has.
    _ndim: ClassVar[int] = 1
    # Whether the set is cut out by w ≥ 0, so that logarithms are a chart of its interior.
    _nonnegative: ClassVar[bool] = False
    # Whether `_constrained_step` can follow the edge.
    _has_faces: ClassVar[bool] = True
    # The coordinates of the frame at the centre, in words.
    _chart_name: ClassVar[str] = "of the point's own coordinates"

    @abstractmethod
    def contains(self, w: ArrayLike) -> bool:
        """Whether `w` is in the set, its edge included."""

    @abstractmethod
    def project(self, w: ArrayLike) -> Array:
        """The point of the set nearest to `w`."""

    @abstractmethod
    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        """A residual that is 0 exactly where `w` is stationary. It involves no metric."""

    def tangent(self, v: ArrayLike) -> Array:
        """The orthogonal projection of `v` on the tangent space."""
        return floats(v, "v")

    def sample(self, dim: int, rng: Seed = None, *, scale: float = 1.0) -> Array:
        """A random interior point. A larger `scale` reaches farther out, or nearer the edge."""
        return self._sample(count(dim, "dim", at_least=1), np.random.default_rng(rng), scale)

    def _sample(self, dim: int, rng: np.random.Generator, scale: float) -> Array:
        center = self._center((dim,) * self._ndim)
        direction = self.tangent(rng.standard_normal(center.shape))
        reach = self._reach(center, direction)
        if math.isinf(reach):
            return center + scale * direction
        return center + reach * fraction(scale * rng.exponential()) * direction

    @abstractmethod
    def _center(self, shape: Shape) -> Array:
        """A point well inside."""

    @abstractmethod
    def _room(self, w: Array) -> Array:
        """How far each coordinate is from the edge; not positive on or beyond it."""

    @abstractmethod
    def _reach(self, w: Array, v: Array) -> float:
        """The largest t for which w + tv is in the set, for a tangent `v`."""

    @abstractmethod
    def _objection(self, w: Array) -> str:
        """Why `w` is outside, and what to do about it."""

    @property
    def _shape(self) -> Shape | None:
        """The shape of a point, if the set itself fixes it."""
        return None

    def _extent(self) -> tuple[Any, Any]:
        """Bounds on the coordinates of the set's points."""
        return -math.inf, math.inf

    def _interior(self, w: Array) -> bool:
        return bool((self._room(w) > 0).all())

    def _inside(self, w: Array) -> Array:
        """`w` itself, or if it is on the edge a point inside that differs from it by rounding."""
        edge = self._room(w) <= HAIR * largest(w)
        inward = np.where(edge, self._center(w.shape) - w, 0.0)
        if not inward.any():
            return w
        return w + max(2 * HAIR * largest(w[edge]), SMALLEST_WEIGHT) / largest(inward) * inward

    def _beside(self, w: Array) -> Array:
        """A point near `w` that is special in no way."""
        step = self.tangent(np.cos(np.arange(1.0, w.size + 1)).reshape(w.shape)) * (
            largest(w) or 1.0
        )
        if not self._interior(w):
            step = 1e-3 * step + self._center(w.shape) - w
        return w + min(0.1, self._reach(w, step) / 2) * step

    def _frame(self, w: Array) -> Frame:
        """A basis of the tangent space that is well conditioned at `w`."""
        return Frame.full(w.size)

    def _normal(self, w: Array) -> Array | None:
        """The normal n of the set's one equality ⟨n, w⟩ = 1, if it has one."""
        return None

    def _symmetrized(self, g: Array) -> Array:
        """A point or a gradient, made symmetric if the set's points are."""
        return g

    def _level(self, w: Array, g: Array) -> Array:
        """`g` without its part along the normal, which only adds rounding to ⟨g, step⟩."""
        normal = self._normal(w)
        return g if normal is None else g - np.vdot(g, w) * normal

    def _faces(self, size: int) -> tuple[Array, Array]:
        """(A, b) such that the set's inequalities are Aw ≤ b."""
        raise beyond_edge(self)

    def _constrained_step(self, w: Array, step: Array, root: Array) -> Array:
        """The d nearest to `step`, in the norm ‖root·d‖, for which w + d is in the set.

        `root` is square and acts on the coordinates of the frame at `w`.
        """
        frame = self._frame(w)
        A, b = self._faces(w.size)
        rows = np.linalg.solve(root.T, frame.restrict(A.T)).T
        correction = shortest_vector(rows, b - A @ (w + step))
        return step + frame.extend(np.linalg.solve(root, correction))

    def _tidy(self, w: Array) -> Array:
        """`w` without the error that typing it to eight digits leaves in an equality."""
        normal = self._normal(w)
        total = 1.0 if normal is None else np.vdot(normal, w)
        return w / total if 1e-14 < abs(total - 1) <= TYPING else w

    def _admit(self, point: Any, name: str = "x0") -> Array:
        """A user's point as a float64 array of its own, known to be in the set."""
        w = finite_floats(point, name)
        if w.size == 1 or (self._ndim == 1 and w.ndim == 2 and 1 in w.shape):
            w = w.reshape((-1,) + (1,) * (self._ndim - 1))
        if w.ndim != self._ndim or len(set(w.shape)) > 1:
            kind = "vectors; flatten it" if self._ndim == 1 else "square matrices"
            raise ArgumentError(f"{name} has shape {w.shape}, but the points of {self} are {kind}.")
        if self._shape not in (None, w.shape):
            raise ArgumentError(
                f"{name} has shape {w.shape}, but the points of {self} have shape {self._shape}."
            )
        w = self._tidy(w)
        if not self.contains(w):
            raise DomainError(f"{name} = {show(w)} is outside {self}: {self._objection(w)}")
        return w

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(value, vars(other)[key]) for key, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash(type(self))


def as_domain(domain: Any) -> Domain:
    """`domain`, which must be a `Domain`."""
    if isinstance(domain, Domain):
        return domain
    raise ArgumentError(
        f"domain is {domain!r:.80}; it must be a domain such as Orthant() or Simplex(), "
        "parentheses included."
    )


def beyond_edge(domain: Domain) -> StepError:
    """The error for an inverse link on an edge that has no faces to follow."""
    return StepError(
        f"the inverse link lies on the edge of {domain}, where Newton's method cannot "
        "follow. Pass inverse=, or use a potential whose gradient is infinite at the edge."
    )


def fraction(distance: Any) -> Any:
    """Map [0, ∞) onto [0, 1), never nearer to 1 than a part in a million."""
    return -np.expm1(-np.minimum(distance, 14.0))


def first_zero(slack: Array, rate: Array) -> float:
    """The first t ≥ 0 at which an entry of slack + t·rate reaches 0."""
    falling = rate < 0
    if not falling.any():
        return math.inf
    with np.errstate(over="ignore"):
        return max(float(np.min(slack[falling] / -rate[falling])), 0.0)
