"""A feasible set as the library sees it: a set of float64 vectors."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, all_finite, largest, show
from geomirror.domains.charts import Chart
from geomirror.domains.frame import Frame
from geomirror.domains.halfspaces import shortest_vector
from geomirror.errors import ArgumentError, DomainError, NoDualError
from geomirror.points import Layout, Point

LinearMap: TypeAlias = Callable[[Array], Array]

# Rounding may carry a computed point this far outside, relative to its size.
ROUNDING = 1e-12
# How far rounding may move an equality over a long run.
DRIFT = 1e-9
# A typed point such as three times 0.33333333 may miss an equality by this much.
TYPING = 1e-6
# How far `inside` moves off the edge, relative to the point or to the set.
CLEARANCE = 1e-2
# A curved or slanted edge is located to within this, relative to the point.
HAIR = 16 * EPS


class Conditions(NamedTuple):
    """What holds exactly on a set, for a proof. Leaving something out can only cost the proof."""

    lower: Any = -math.inf
    upper: Any = math.inf
    faces: Sequence[tuple[Array, float]] = ()  # each (a, b) with ⟨a, w⟩ ≤ b
    radius: float | None = None  # of a ball about the origin
    order: int | None = None  # of a positive definite matrix


class Space(ABC):
    """What methods, integrators and analyses may ask of a domain.

    The defaults are those of a convex set with an interior and no equality.

    Attributes
    ----------
    domain
        The user's object, for messages and comparisons.
    chart_name
        The coordinates of the frame at the centre, in words.
    """

    chart_name = "of the point's own coordinates"

    def __init__(self, domain: Any, layout: Layout) -> None:
        self.domain = domain
        self.layout = layout
        self.size = layout.size

    def __repr__(self) -> str:
        return repr(self.domain)

    # The set.

    @abstractmethod
    def contains(self, w: Array) -> bool:
        """Whether `w` is in the set, its edge included."""

    @abstractmethod
    def project(self, w: Array) -> Array:
        """The point of the set nearest to `w`."""

    @abstractmethod
    def stationarity(self, w: Array, g: Array) -> float:
        """A residual that is 0 exactly where `w` is stationary."""

    @abstractmethod
    def objection(self, w: Array) -> str:
        """Why `w` is outside, and what to do about it."""

    @cached_property
    def center(self) -> Array:
        """A point well inside."""
        return np.zeros(self.size)

    def extent(self) -> tuple[Any, Any]:
        """Bounds on the coordinates of the set's points."""
        return -math.inf, math.inf

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        """A random interior point."""
        direction = self.tangent(rng.standard_normal(self.size))
        reach = self.reach(self.center, direction)
        if math.isinf(reach):
            return self.center + scale * direction
        return self.center + reach * fraction(scale * rng.exponential()) * direction

    def admit(self, point: Point, name: str) -> Array:
        """A user's point as a vector of its own, known to be in the set."""
        w = self.layout.read(point, name).copy()
        if not all_finite(w):
            raise ArgumentError(
                f"{name} = {self.show(w)} is not finite; replace its NaN or infinity."
            )
        w = self.tidy(w)
        if not self.contains(w):
            raise DomainError(
                f"{name} = {self.show(w)} is outside {self}: {self.objection(w)} "
                "domain.inside(point) gives a point nearby that is inside."
            )
        return w

    def tidy(self, w: Array) -> Array:
        """`w` without the error that typing it to eight digits leaves in an equality."""
        return w

    def show(self, w: Array) -> str:
        """A point as the user laid it out, on one short line."""
        return show(self.layout.restore(w))

    # Its edge.

    @abstractmethod
    def room(self, w: Array) -> Array:
        """How far each coordinate is from the edge; not positive on or beyond it."""

    @abstractmethod
    def reach(self, w: Array, v: Array) -> float:
        """The largest t for which w + tv is not beyond the edge, for a tangent `v`."""

    def interior(self, w: Array) -> bool:
        """Whether `w` is off the edge."""
        return bool((self.room(w) > 0).all())

    def inside(self, w: Array) -> Array:
        """A point near `w` that is clear of the edge; `w` itself if it is inside already."""
        w = self.tidy(w)
        w = w if self.contains(w) else self.project(w)
        if self.interior(w) and self.nudged(w) is w:
            return w
        inward = self.center - w
        return w + CLEARANCE * min(1.0, (largest(w) or 1.0) / (largest(inward) or 1.0)) * inward

    def nudged(self, w: Array) -> Array:
        """`w` itself, or if it is on the edge a point inside that differs from it by rounding."""
        edge = self.room(w) <= HAIR * largest(w)
        inward = np.where(edge, self.center - w, 0.0)
        if not inward.any():
            return w
        return w + max(2 * HAIR * largest(w[edge]), SMALLEST_WEIGHT) / largest(inward) * inward

    def beside(self, w: Array) -> Array:
        """A point near `w` that is special in no way."""
        step = self.tangent(np.cos(np.arange(1.0, w.size + 1)), w) * (largest(w) or 1.0)
        if not self.interior(w):
            step = 1e-3 * step + self.center - w
        return self.retract(w, min(0.1, self.reach(w, step) / 2) * step)

    def faces(self) -> tuple[Array, Array] | None:
        """(A, b) such that the set's inequalities are Aw ≤ b; None if its edge is curved."""
        return None

    def conditions(self) -> Conditions:
        """What a proof may assume."""
        return Conditions(*self.extent())

    def constrained_step(self, w: Array, step: Array, root: Callable[[], Array]) -> Array | None:
        """The d nearest to `step`, in the norm ‖root()·d‖, for which w + d is in the set.

        The root is square and acts on the coordinates of the frame at `w`. None means that the
        edge cannot be followed.
        """
        if (faces := self.faces()) is None:
            return None
        (A, b), frame, R = faces, self.frame(w), root()
        rows = np.linalg.solve(R.T, frame.restrict(A.T)).T
        correction = shortest_vector(rows, b - A @ (w + step))
        return step + frame.extend(np.linalg.solve(R, correction))

    def shrink(self, z: Array, amount: Array) -> Array:
        """The point whose projection minimizes ½‖· − z‖² + Σ amountᵢ|·ᵢ| over the set."""
        raise ArgumentError(f"there is no projected step with an L1 penalty on {self}.")

    # Its weights: the coordinates that are bounded by 0 alone, and span orders of magnitude.

    @cached_property
    def weights(self) -> NDArray[np.bool_]:
        """Which coordinates are weights."""
        return np.zeros(self.size, bool)

    def rebalanced(self, w: Array) -> Array:
        """`w` with its weights rescaled so that the equalities hold again."""
        return w

    # Its tangent space.

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        """The orthogonal projection of `v` on the tangent space."""
        return v

    def retract(self, w: Array, move: Array) -> Array:
        """Where a tangent move from `w` ends."""
        return w + move

    def frame(self, w: Array) -> Frame:
        """A basis of the tangent space that is well conditioned at `w`."""
        return self.folding

    def chart_indices(self) -> NDArray[np.intp]:
        """The numbers by which a user knows the coordinates of the frame at the centre."""
        return self.frame(self.center).free

    @cached_property
    def folding(self) -> Frame:
        """A sparse basis of the vectors that `symmetrized` leaves as they are."""
        return Frame.full(self.size)

    def symmetrized(self, g: Any) -> Any:
        """A point or a gradient, made symmetric where the set's points are. It can be traced."""
        return g

    def normals(self, w: Array) -> Any:
        """Independent rows, dense or sparse, for the equalities other than symmetry; or None."""
        return None

    def level(self, w: Array, g: Array) -> Array:
        """`g` without its part along the normals, which only adds rounding to ⟨g, step⟩."""
        return g

    def restricted(self, inverse: LinearMap, w: Array, g: Array) -> Array:
        """(H⁻¹ − H⁻¹Cᵀ(CH⁻¹Cᵀ)⁻¹CH⁻¹)g, for the normals C: H⁻¹g on the tangent space."""
        C = self.normals(w)
        if C is None:
            return inverse(g)
        C = C if isinstance(C, np.ndarray) else C.toarray()
        free, held = inverse(self.level(w, g)), np.array([inverse(row) for row in C])
        if len(C) == 1:
            return free - (C[0] @ free) / (C[0] @ held[0]) * held[0]
        return free - np.linalg.solve(C @ held.T, C @ free) @ held

    def restricted_diagonal(self, mobility: Any, w: Array, g: Array) -> Array:
        """`restricted` for H⁻¹ = diag(mobility), a number or a vector."""
        return self.restricted(lambda r: mobility * r, w, g)

    def restricted_rows(self, mobility: Any, w: Array, rows: Array) -> Array:
        """`restricted_diagonal` for each row."""
        C = self.normals(w)
        if C is None:
            return mobility * rows
        if C.shape[0] > 1 or not isinstance(C, np.ndarray):
            return np.array([self.restricted_diagonal(mobility, w, row) for row in rows])
        held = mobility * C[0]
        return (rows - np.outer(rows @ held / (C[0] @ held), C[0])) * mobility

    def chart(self, w: Array) -> Chart:
        """The coordinates in which to integrate a path that starts at `w`."""
        return Chart(self, w)

    # Its curvature.

    @property
    def hull(self) -> "Space":
        """The flat set in which gradients are taken: this very object, unless it is curved."""
        return self

    def bend(self, w: Array, v: Array, g: Array) -> Array:
        """How fast the normal part of `g` turns, as `w` moves with the tangent velocity `v`."""
        return np.zeros(self.size)

    def change(self, x: Array, at_x: Array, y: Array, at_y: Array) -> Array:
        """The change in a gradient from `x` to `y`, with what the set's own turning adds to it."""
        return at_y - at_x if self.hull is self else self.level(y, at_y) - self.level(x, at_x)

    def require_flat(self, user: str) -> None:
        """Raise if the set is curved, for a `user` that needs a mirror, a chart or averages."""
        if self.hull is not self:
            raise curved_error(self.domain, user)


def curved_error(domain: Any, user: str) -> NoDualError:
    """The refusal of a curved domain."""
    return NoDualError(
        f"{user} needs a flat domain, and {domain} is curved: it has no mirror and no single "
        "chart, and an average of its points leaves it. QuasiNewton, TrustRegion, NaturalGradient, "
        "Mirrorless, GeodesicDescent and gradient_flow work there, under Euclidean or a "
        "TensorMetric and without a penalty."
    )


def soft_threshold(z: Array, amount: Array) -> Array:
    """`z`, moved toward 0 by `amount` and no farther."""
    return z - np.clip(z, -amount, amount)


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
