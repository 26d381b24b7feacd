"""The catalogue on `Affine`."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space

from geomirror.arrays import SMALLEST_WEIGHT, Array, all_finite
from geomirror.domains.slice import Slice
from geomirror.domains.slice_of_box import SliceOfBox
from geomirror.domains.slice_of_polytope import SliceOfPolytope
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError
from geomirror.metrics.assembly import assemble
from geomirror.metrics.catalogue.base import Barrier, ClosedForm, Steep
from geomirror.metrics.catalogue.burg import Burg
from geomirror.metrics.catalogue.entropy import Entropy
from geomirror.metrics.catalogue.faces import primal_dual_newton, solve_weighted
from geomirror.metrics.catalogue.log_barrier import LogBarrier
from geomirror.metrics.catalogue.quadratic import Euclidean
from geomirror.metrics.constrained import ConstrainedMirror
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tally import counted


@assemble.register
def _on_slice(space: Slice, metric: Any, build: Callable[[Space], Geometry]) -> Geometry:
    if isinstance(metric, Euclidean):
        return build(space)
    if isinstance(metric, Entropy):
        return SlicedEntropy(metric, space, build)
    if isinstance(metric, Burg | LogBarrier):
        kind = SlicedBoxBarrier if isinstance(space, SliceOfBox) else SlicedPolytopeBarrier
        return kind(metric, space, build)
    raise ArgumentError(
        f"{type(metric).__name__} does not work on {space}. Euclidean, Entropy, Burg and "
        "LogBarrier do, and so does HessianMetric with any potential."
    )


class SlicedEntropy(Steep, ClosedForm, ConstrainedMirror):
    """The mirror step is the scaling that Sinkhorn's iteration tends to."""

    space: SliceOfBox

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return self.space.restricted_diagonal(w, w, g)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        if all_finite(z):
            z = self.warm_start(z, self.link(np.maximum(near, SMALLEST_WEIGHT)), near)
        x, logs = self.space.exponential(z - 1)
        return x, logs + 1


class SlicedBarrier(Barrier, ClosedForm, ConstrainedMirror):
    """−Σ log(slack) over the faces, plus a quadratic along the lines that meet none."""

    @abstractmethod
    def slack(self, w: Array) -> Array:
        """The distance to each face."""

    @abstractmethod
    def closing(self, v: Array) -> Array:
        """How fast a velocity lessens each of those."""

    @abstractmethod
    def weighted_solve(self, w: Array, stiffness: Array, g: Array) -> Array:
        """`solve`, with these numbers in place of 1/slack²."""

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return self.weighted_solve(w, self.slack(w) ** -2, g)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        # On the equalities' multipliers alone, Newton's method would need a start that a long
        # step does not leave.
        x = near if self.space.contains(near) and self.space.interior(near) else self.space.center
        step = lambda y, _, stiffness: self.weighted_solve(y, stiffness, z - self.link(y))
        found = primal_dual_newton(self.slack, self.closing, step, x, 200)
        if found is None or not self.space.interior(x := self.space.retract(*found)):
            raise self.beyond(z)
        return x, self.warm_start(z, self.link(x), x)


class SlicedBoxBarrier(SlicedBarrier):
    space: SliceOfBox

    @cached_property
    def faces(self) -> tuple[Any, Array, Array]:
        """For each face its coordinate, its outward sign and its bound."""
        bounds = np.append(self.space.upper, self.space.lower)
        (kept,) = np.nonzero(np.isfinite(bounds))
        return kept % self.space.size, np.where(kept < self.space.size, 1.0, -1.0), bounds[kept]

    def slack(self, w: Array) -> Array:
        places, signs, bounds = self.faces
        return signs * (bounds - w[places])

    def closing(self, v: Array) -> Array:
        return self.faces[1] * v[self.faces[0]]

    def weighted_solve(self, w: Array, stiffness: Array, g: Array) -> Array:
        edgeless = np.isinf(self.space.lower) & np.isinf(self.space.upper)
        diagonal = np.bincount(self.faces[0], stiffness, w.size) + edgeless
        return self.space.restricted_diagonal(1 / diagonal, w, g)


class SlicedPolytopeBarrier(SlicedBarrier):
    space: SliceOfPolytope

    def slack(self, w: Array) -> Array:
        return self.space.offsets - self.space.rows @ w

    def closing(self, v: Array) -> Array:
        return self.space.rows @ v

    @cached_property
    def _reduced(self) -> Array:
        """The faces and then the polytope's lines, in the coordinates of the section."""
        space = self.space
        normals = space.within.normals(space.center)
        lines = null_space(space.rows if normals is None else np.vstack([space.rows, normals]))
        return np.vstack([space.rows, lines.T]) @ space.basis

    def weighted_solve(self, w: Array, stiffness: Array, g: Array) -> Array:
        basis = self.space.basis
        if not basis.size:
            return np.zeros(w.size)
        return basis @ solve_weighted(self._reduced, np.sqrt(stiffness), g @ basis)
