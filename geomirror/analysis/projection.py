"""The Bregman projection on linear equalities, by Newton's method on their multipliers."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from geomirror.analysis.hessian.check import as_tensor
from geomirror.analysis.recover import recover_potential
from geomirror.arrays import EPS, TINY, Array, Function, all_finite, dot, largest
from geomirror.domains.affine import Affine
from geomirror.domains.equalities import Equalities, cholesky
from geomirror.domains.space import DRIFT, Space
from geomirror.errors import (
    SHORTEN,
    DomainError,
    GeomirrorError,
    MetricError,
    NoDualError,
    ShapeError,
    StepError,
    is_too_far,
)
from geomirror.linalg.matrices import densify
from geomirror.metrics.base import Metric, enter
from geomirror.metrics.mirror import Mirror
from geomirror.points import Point

# What is promised of the answer, relative to its largest entry.
ACCURACY = 1e-8
ITERATIONS, TRIALS = 200, 60
# The step of a difference of the inverse link, relative to the point.
NUDGE = 1e-7


def bregman_projection(metric: Metric | Function, x0: Point, A: Any, b: ArrayLike) -> Point:
    """The point of the metric's domain that minimizes D_ψ(·, x0) subject to Aw = b.

    If F(w) = ℓ(Aw) is least where Aw = b, this is where the gradient flow from `x0` ends, unless
    the edge of the domain stops it on the way. The answer is checked against the conditions of
    optimality, to 1e-8 of its largest entry.

    Parameters
    ----------
    metric
        A `Metric`, or a function that returns H(w). If it has no dual, ψ is that of
        `recover_potential(metric, x0, conformal=True)`.
    x0
        The start of the flow.
    A : array_like or sparse matrix
        One row for each equality, acting on the flattened point. Rows may be redundant.
    b
        One number for each row, or one for all.

    Raises
    ------
    NotHessianError
        If no positive multiple of H is a Hessian map.
    DomainError
        If no point of the domain has Aw = b.
    StepError
        If the answer could not be found to that accuracy.

    Examples
    --------
    >>> from geomirror import Entropy, Orthant
    >>> bregman_projection(Entropy(Orthant()), [1, 3], [[1, 1]], [8]).round(9)
    array([2., 6.])
    """
    metric = as_tensor(metric)
    with np.errstate(all="ignore"):
        geometry, w0 = enter(metric, x0)
        geometry.space.require_flat("bregman_projection")
        system = _independent(Affine(A, b), geometry.space)
        try:
            mirror = geometry.dual("bregman_projection")
        except NoDualError:
            mirror = enter(recover_potential(metric, x0, conformal=True), x0)[0].dual("")
        mirror.check_mirror(w0)
        return mirror.space.layout.restore(_Projection(mirror, w0, system).solve())


def _independent(given: Affine, space: Space) -> Equalities:
    """What the equalities add to those of the space, in echelon form."""
    if given.A.shape[1] != space.size:
        raise ShapeError(
            f"A has {given.A.shape[1]} columns, but x0 has {space.size} entries; give one column "
            "for each entry of the flattened point."
        )
    normals = space.normals(space.center)
    own = np.empty((0, space.size)) if normals is None else densify(normals)
    rows = np.vstack([own, *map(space.symmetrized, given.A.toarray())])
    whole = Equalities(rows, np.append(own @ space.center, given.b))
    pivots, combinations = echelon = whole.echelon(np.ones(space.size))
    targets, terms = combinations @ whole.targets, np.abs(combinations) @ np.abs(whole.targets)
    # A target of 0 may have been computed, and then carries the rounding of the others.
    lengths = np.abs(rows).max(axis=1)
    rounding = 64 * EPS * largest(whole.targets / np.where(lengths > 0, lengths, np.inf))
    allowed = DRIFT * terms + rounding * (np.abs(combinations) @ lengths)
    for combination in combinations[(pivots < 0) & (np.abs(targets) > allowed)]:
        raise DomainError(
            f"no point of {space} has Aw = b: rows "
            f"{np.flatnonzero(combination[len(own) :]).tolist()} of A cannot be met. Rows may be "
            "redundant, but then b must agree with them. For least squares, pass AᵀA and Aᵀb."
        )
    kept = (pivots >= 0) & (np.arange(len(rows)) >= len(own))
    if kept.any() and EPS * terms[kept].max() > ACCURACY * largest(targets[pivots >= 0]):
        raise StepError(
            "the rows of A are so nearly dependent that rounding decides where Aw = b. Drop "
            "those that the others all but imply."
        )
    return Equalities(densify(whole.solved(echelon))[kept], targets[kept])


class _Pair(NamedTuple):
    """A dual point z = ∇ψ(x0) + Aᵀλ, and w = ∇ψ*(z), which is the answer for the target Aw."""

    z: Array
    w: Array


class _Projection:
    """Minimizes the convex function ψ*(∇ψ(x0) + Aᵀλ) − ⟨λ, b⟩, whose gradient is Aw − b."""

    def __init__(self, mirror: Mirror, x0: Array, system: Equalities) -> None:
        self.mirror, self.space, self.x0, self.system = mirror, mirror.space, x0, system
        self.fault = ""  # the metric's last complaint, which may explain a failure

    def solve(self) -> Array:
        """The projection, verified."""
        if not len(self.system):
            return self.x0
        pair, before = _Pair(self.mirror.link(self.x0), self.x0), math.inf
        for _ in range(ITERATIONS):
            miss = self._miss(pair.w)
            if miss <= 4 * EPS or before / 2 < miss < ACCURACY / 1e3:
                break
            better = self._search(pair, self._direction(pair), patient=miss > ACCURACY / 1e3)
            if better is None:
                break
            pair, before = better, miss
        else:
            # Still on its way, it may be near the answer beside x0, and far beside the answer.
            if largest(self.system.miss(pair.w)) > ACCURACY * largest(self.system.targets) > 0:
                raise self._failure(pair.w)
        self._verify(pair)
        return pair.w

    def _miss(self, w: Array) -> float:
        """How far `w` is from the equalities, each relative to its own terms."""
        system = self.system
        # Weights that must add up to 0 never get there, so they are judged by where they began.
        floor = (system.targets == 0) * EPS * (system.magnitudes @ np.abs(self.x0))
        return largest(system.miss(w) / (system.terms(w) + floor + TINY))

    def _direction(self, pair: _Pair) -> Array:
        """Newton's step for the multipliers."""
        rows = self.system.rows
        moves = self._moves(pair.w, rows)
        gram = self._differenced(pair) if moves is None else rows @ moves.T
        return -cholesky(gram)[0](self.system.miss(pair.w))

    def _moves(self, w: Array, changes: Array) -> Array | None:
        """How `w` answers each change of z, if H tells: not on a face, nor where H is 0 or ∞."""
        with suppress(MetricError):
            return None if self.mirror.meets_edge(w) else self.mirror.solve_rows(w, changes)
        return None

    def _differenced(self, pair: _Pair) -> Array:
        """How Aw answers the multipliers, by differences of the inverse link."""
        rows = self.system.rows
        # H at an ordinary point gives the units, and a ridge for the rows that faces hold still.
        moves = self.mirror.solve_rows(self.space.beside(self.space.inside(pair.w)), rows)
        steps = NUDGE * self._size(pair.w) / np.abs(moves).max(axis=1)
        ends = [self._shifted(pair, h * row) for h, row in zip(steps, rows, strict=True)]
        held = rows @ np.array([(end or pair).w - pair.w for end in ends]).T / steps
        values, vectors = np.linalg.eigh(np.nan_to_num(held + held.T) / 2)
        return (vectors * values.clip(0)) @ vectors.T + 10 * NUDGE * rows @ moves.T

    def _search(self, pair: _Pair, direction: Array, *, patient: bool) -> _Pair | None:
        """A point of the line with much less slope. Slopes, unlike values, do not cancel."""
        change = direction @ self.system.rows
        fall = -dot(direction, self.system.miss(pair.w))
        if not 0 < fall < math.inf:
            return None
        low, high, best = 0.0, math.inf, None
        t = self._first_length(pair, change)
        for _ in range(TRIALS if patient else 2):
            trial = self._shifted(_Pair(pair.z, (best or pair).w), t * change)
            slope = dot(direction, self.system.miss(trial.w)) / fall if trial else math.inf
            if -0.5 <= slope <= 0.1:
                return trial
            if slope < 0:
                low, best = t, trial
            else:
                high = t
            t = 2 * t if high == math.inf else (low + high) / 2 if low else t / 8
        return best if high < math.inf else None

    def _first_length(self, pair: _Pair, change: Array) -> float:
        """1, or less if H falls along the step: there the inverse link may grow exponentially."""
        if (moves := self._moves(pair.w, change[None])) is None:
            return 1.0
        move = moves[0]
        if largest(move) <= 0.1 * largest(pair.w) or self.space.reach(pair.w, move) <= 1:
            return 1.0
        ratio = dot(self.mirror.link(pair.w + move) - pair.z, move) / dot(change, move)
        return ratio if 0 < ratio < 1 else 1.0

    def _shifted(self, pair: _Pair, change: Array) -> _Pair | None:
        """The pair after a change of z; None if that is the gradient at no point."""
        z = pair.z + change
        try:
            w = self.mirror.inverse(z.copy(), pair.w)[0]
        except Exception as error:
            if isinstance(error, MetricError | StepError):
                self.fault = f" On the way, {str(error).removesuffix(SHORTEN)}"
            elif not is_too_far(error):
                raise
            return None
        return _Pair(z, w) if all_finite(w) else None

    def _size(self, w: Array) -> float:
        """What errors are relative to. An answer of 0 is known only to the rounding of x0."""
        return max(largest(w), 64 * EPS / ACCURACY * largest(self.x0)) or 1.0

    def _verify(self, pair: _Pair) -> None:
        """Raise unless Aw = b and ∇ψ(w) = z, which are sufficient, since ψ is convex."""
        z, w = pair
        allowed = ACCURACY * self._size(w)
        # In echelon form a row's miss is the error of one coordinate.
        if not largest(self.system.miss(w)) <= allowed / 100:
            raise self._failure(w)
        excess = self.mirror.link(w) - z
        excess[self.space.weights & (w < TINY) & ~np.isfinite(excess)] = 0.0  # underflow
        if (moves := self._moves(w, excess[None])) is None:
            # Unless the excess presses on the edge, a projected step against it moves the point.
            step = self._size(w) / (largest(z) or 1.0) * excess
            optimal = largest(self.space.project(w - step) - w) <= allowed
        else:
            optimal = largest(moves) <= allowed
        if not optimal:
            raise StepError(
                f"the projection under {self.mirror} could not be verified: at "
                f"{self.space.show(w)} its link and its inverse link disagree by more than "
                f"{ACCURACY:g}. Check grad= and inverse=, or pass them if they were left out."
            )

    def _failure(self, w: Array) -> GeomirrorError:
        space, system = self.space, self.system
        if (faces := space.faces()) is not None:
            frame, center = space.frame(space.center), space.center
            limits = frame.restrict(faces[0].T).T, faces[1] - faces[0] @ center
            equalities = frame.restrict(system.rows.T).T, -system.miss(center)
            if linprog(np.zeros(frame.dim), *limits, *equalities, (None, None)).status == 2:
                return DomainError(
                    f"no point of {space} has Aw = b: every solution lies outside. Check b, or "
                    "use a metric on a larger domain."
                )
        return StepError(
            f"no point of {space} with Aw = b was found under {self.mirror}; the search stopped "
            f"at {space.show(w)}, which misses by {largest(system.miss(w)):.1e}. Check that the "
            f"equalities have a solution inside the domain.{self.fault}"
        )
