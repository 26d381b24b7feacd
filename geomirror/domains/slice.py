"""What is common to every set that linear equalities cut from another."""

from abc import abstractmethod
from copy import copy
from typing import Any, Self

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, all_finite, largest
from geomirror.domains.equalities import Equalities, cholesky
from geomirror.domains.frame import DENSE_SIZE, Frame
from geomirror.domains.space import DRIFT, ROUNDING, TYPING, Conditions, Space, fraction
from geomirror.errors import ArgumentError
from geomirror.points import Layout


class Slice(Space):
    """The points of `within` that meet `equalities`, which include its own. Its edge is theirs."""

    chart_name = "of the coordinates that are left when the equalities are solved for the others"

    def __init__(self, domain: Any, within: Space, equalities: Equalities) -> None:
        super().__init__(domain, within.layout)
        self.within, self.equalities = within, equalities
        self.weights = within.weights
        self._frame: tuple[Array, Frame] | None = None
        self._fit: tuple[Array, Any] | None = None

    def laid_out(self, layout: Layout) -> Self:
        """A copy for one caller, whose equal layout may list its keys in another order."""
        twin = copy(self)
        twin.layout = layout
        return twin

    @abstractmethod
    def bounded(self, w: Array) -> bool:
        """Whether `w` meets the inequalities."""

    def meets(self, w: Array, tolerance: float) -> bool:
        """Whether `w` meets the equalities, each to this share of its terms."""
        # Terms that tend to 0 keep the rounding of the larger ones that they once were.
        floor = ROUNDING * max(largest(w), largest(self.center) or 1.0)
        allowed = tolerance * self.equalities.terms(w) + floor
        return bool(np.all(np.abs(self.equalities.miss(w)) <= allowed))

    def contains(self, w: Array) -> bool:
        return all_finite(w) and self.bounded(w) and self.meets(w, DRIFT)

    def objection(self, w: Array) -> str:
        if self.bounded(w):
            A, b = self.domain.A, self.domain.b
            shares = np.abs(A @ w - b) / (abs(A) @ np.abs(w) + np.abs(b) + 1e-300)
            i = int(shares.argmax())
            if shares[i] > DRIFT or self.within.contains(w):
                return f"row {i} of A gives {(A @ w)[i]:.10g}, not {b[i]:.10g}."
            return f"it misses an equality of {self.within}."
        return self.within.objection(w)

    def tidy(self, w: Array) -> Array:
        typed = self.bounded(w) and self.meets(w, TYPING)
        return self.corrected(w) if typed else w

    def corrected(self, w: Array) -> Array:
        """`w` without a small error in the equalities. Each coordinate yields as it has room."""
        equalities = self.equalities
        if np.all(np.abs(equalities.miss(w)) <= 1e-14 * equalities.terms(w)):
            return w
        d = self.freedom(w)
        multipliers = cholesky(equalities.gram(d))[0](equalities.miss(w))
        moved = w - d * (equalities.columns @ multipliers)
        return moved if self.contains(moved) else self.project(w)

    def retract(self, w: Array, move: Array) -> Array:
        y = w + move
        return self.corrected(y) if self.bounded(y) and self.meets(y, TYPING) else y

    def extent(self) -> tuple[Any, Any]:
        return self.within.extent()

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        direction = self.tangent(rng.standard_normal(self.size))
        direction /= largest(direction) or 1.0
        # Rounding in a coordinate that the equalities fix makes an endless reach merely vast.
        reach, size = self.reach(self.center, direction), largest(self.center) or 1.0
        span = min(reach, 1e6 * size)
        share = fraction(scale * rng.exponential() * min(1.0, size / span))
        return self.retract(self.center, span * share * direction)

    def room(self, w: Array) -> Array:
        return self.within.room(w)

    def freedom(self, w: Array) -> Array:
        """Each coordinate's room, as a share of the point's size and no more than 1."""
        size = largest(w) or 1.0
        return np.clip(self.room(w), 0.0, size) / size

    def reach(self, w: Array, v: Array) -> float:
        return self.within.reach(w, v)

    def interior(self, w: Array) -> bool:
        return self.within.interior(w)

    def nudged(self, w: Array) -> Array:
        return self.within.nudged(w)

    def faces(self) -> tuple[Array, Array] | None:
        return self.within.faces()

    def conditions(self) -> Conditions:
        return self.within.conditions()

    def shrink(self, z: Array, amount: Array) -> Array:
        if np.any(amount * ~self.weights):
            raise ArgumentError(
                f"there is no step with an L1 penalty on {self}. Write each penalized coordinate "
                "as a difference of two, within=Orthant(), where the penalty is linear."
            )
        return z - amount

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return self.equalities.tangent(v)

    def frame(self, w: Array) -> Frame:
        # The equalities are solved for the coordinates with most room, as on the simplex.
        scale = np.maximum(self.freedom(w), 1e-300)
        if self._frame is None or not np.array_equal(scale, self._frame[0]):
            self._frame = scale, _null_frame(self.equalities, scale)
        return self._frame[1]

    def normals(self, w: Array) -> Any:
        return self.equalities.rows if len(self.equalities) else None

    def level(self, w: Array, g: Array) -> Array:
        if len(self.equalities) == self.size:
            return 0 * g
        # Any multipliers would do. These leave least where there is room to move.
        d = self.freedom(w) + 1e-24
        if self._fit is None or not np.array_equal(d, self._fit[0]):
            self._fit = d, cholesky(self.equalities.gram(d))[0]
        return self.equalities.fit(d, self._fit[1], g)

    def restricted_diagonal(self, mobility: Any, w: Array, g: Array) -> Array:
        if len(self.equalities) == self.size:
            return np.zeros(self.size)
        return mobility * self.equalities.remainder(np.broadcast_to(mobility, self.size), g)


def _null_frame(equalities: Equalities, scale: Array) -> Frame:
    size, echelon = scale.size, equalities.echelon(scale)
    free = np.setdiff1d(np.arange(size), echelon.pivots, assume_unique=True)
    if size <= DENSE_SIZE:
        solved = equalities.solved(echelon)
        basis = np.eye(size)[:, free]
        solved = solved if isinstance(solved, np.ndarray) else solved.toarray()
        basis[echelon.pivots] = -solved[:, free]
        return Frame(size, free, basis)
    identity = sparse.eye_array(size, format="csc")
    solved = sparse.csc_array(equalities.solved(echelon))[:, free]
    return Frame(size, free, identity[:, free] - identity[:, echelon.pivots] @ solved)
