"""The logarithmic barrier."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from geomirror.arrays import Array, all_finite, dot
from geomirror.domains import Box, Orthant, Polytope, Reals, Simplex
from geomirror.domains.box import BoxSpace
from geomirror.domains.flats import split
from geomirror.domains.polytope import PolytopeSpace
from geomirror.domains.space import Space
from geomirror.metrics.catalogue.base import Barrier, Catalogued, ClosedForm, Separable
from geomirror.metrics.catalogue.burg import Burg, itakura_saito
from geomirror.metrics.catalogue.faces import primal_dual_newton, solve_weighted
from geomirror.metrics.catalogue.quadratic import EuclideanMirror
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.tally import counted

# Beside a face this far away, a plain sum of pushes would lose three digits of the point.
WIDE = 1e3


class LogBarrier(Catalogued):
    """ψ(w) = −Σ log(bᵢ − aᵢᵀw), over the faces of a domain that has flat ones.

    Along any whole line that the set contains, such as a free variable's, it adds ½‖·‖².
    Equalities and fixed variables are not faces. It nears an optimum on a face only polynomially.

    Parameters
    ----------
    domain
        `Polytope`, `Box`, `Orthant`, `Simplex`, `Reals`, or a `Product` or an `Affine` of those.

    Examples
    --------
    >>> LogBarrier(Box(-1, 1)).to_primal([0.0, 4 / 3])
    array([0. , 0.5])
    """

    _domains = (Polytope, Box, Orthant, Simplex, Reals)

    def _on(self, space: Space) -> Geometry:
        if isinstance(space, BoxSpace):
            return BoxBarrier(self, space)
        if isinstance(space, PolytopeSpace):
            return PolytopeBarrier(self, space)
        if isinstance(space.domain, Reals):
            return EuclideanMirror(self, space)
        geometry = Burg(space.domain).__geometry__(space)
        geometry.metric = self
        return geometry


class BoxBarrier(Barrier, Separable):
    """On a box every coordinate is on its own, and the inverse link has a closed form."""

    space: BoxSpace

    def __init__(self, metric: LogBarrier, space: BoxSpace) -> None:
        super().__init__(metric, space)
        self.closed = np.isfinite(space.lower) & np.isfinite(space.upper)
        # The coordinates with no edge are pulled to the centre: 0, or the value that fixes them.
        self.edgeless = np.isinf(space.lower) & np.isinf(space.upper)

    def potential(self, w: Array) -> float:
        return self._spring(w - self.space.center) - float(np.log(self._slack(w)).sum())

    def link(self, w: Array) -> Array:
        above, below, offset = self.space.upper - w, w - self.space.lower, w - self.space.center
        # Between two bounds the pushes cancel, and in a wide box nothing else would be left.
        push = np.where(self.closed, 2 * offset / above / below, 1 / above - 1 / below)
        return np.where(self.edgeless, offset, push)

    def _slack(self, w: Array) -> Array:
        slack = np.append(self.space.upper - w, w - self.space.lower)
        return slack[slack < np.inf]

    def _spring(self, move: Array) -> float:
        return dot(move * self.edgeless, move) / 2

    def mobility(self, w: Any) -> Any:
        faces = (self.space.upper - w) ** -2 + (w - self.space.lower) ** -2
        return 1 / (faces + 1.0 * self.edgeless)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        lower, upper, center = self.space.lower, self.space.upper, self.space.center
        z = self.space.level(near, z)
        with np.errstate(all="ignore"):
            # The distance s to the bound that z points at solves 1/s − 1/(width − s) = |z|.
            pull, curb = np.abs(z) / 2, 1 / (upper - lower)
            root = np.hypot(pull, curb)
            distance = 1 / (pull + curb + root)
            x = np.where(z > 0, upper - distance, lower + distance)
            # Nearer the centre than the bound, the same root is more accurate from there.
            x = np.where(pull < curb, center + z / (4 * curb) / (curb + root), x)
        x = np.where(self.edgeless, center + z, x)
        if not (all_finite(x) and self.space.interior(x)):
            raise self.beyond(z)
        return x, z

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        new, old = self._slack(x), self._slack(y)
        bounded = np.isfinite(np.append(self.space.upper - y, y - self.space.lower))
        faces = itakura_saito(np.append(y - x, x - y)[bounded] / old, new / old)
        return faces + self._spring(x - y)


class PolytopeBarrier(Barrier, ClosedForm, Mirror):
    """The barrier of the faces, plus springs along the lines that meet none."""

    space: PolytopeSpace

    @cached_property
    def springs(self) -> tuple[Array, Array]:
        """(S, s) for the term ½‖Sw − s‖².

        S spans the lines of the set, and its normals. Along those the term is 0 on the set, and
        only keeps H positive definite.
        """
        flat = self.space.flat
        lines = split(np.vstack([self.space.rows, flat.normals]))[1]
        return np.vstack([lines, flat.normals]), np.append(np.zeros(len(lines)), flat.levels)

    def _stretch(self, w: Array) -> Array:
        return self.springs[0] @ w - self.springs[1]

    def potential(self, w: Array) -> float:
        domain, stretch = self.space.domain, self._stretch(w)
        slack = (domain.b - domain.A @ w)[self.space.flat.faces]
        return float(stretch @ stretch / 2 - np.log(slack).sum())

    def link(self, w: Array) -> Array:
        return self._link(w, self.space.slack(w))

    def _link(self, w: Array, slack: Array) -> Array:
        A, b, S = self.space.rows, self.space.offsets, self.springs[0]
        if self._is_wide:
            # A distant face pushes with 1/b and a little more. The constants are summed apart,
            # since opposite ones cancel, and their rounding would be all that is left.
            height = A @ w
            constant = 1 / np.where(WIDE * np.abs(height) < b, b, np.inf)
            push = constant @ A + np.where(constant > 0, height * constant, 1.0) / slack @ A
        else:
            push = 1 / slack @ A
        return push + self._stretch(w) @ S if len(S) else push

    @cached_property
    def _is_wide(self) -> bool:
        return bool(np.any(self.space.offsets > WIDE))

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        A, S = self.space.rows, self.springs[0]
        return A @ v / self.space.slack(w) ** 2 @ A + S @ v @ S

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return self._weighted_solve(1 / self.space.slack(w), g)

    @counted
    def solve_rows(self, w: Array, rows: Array) -> Array:
        return self.solve(w, rows)

    def formula(self, w: Any) -> Any:
        A, S = self.space.rows, self.springs[0]
        return A.T / self.space.slack(w) ** 2 @ A + S.T @ S

    @cached_property
    def _reduced(self) -> Array:
        """The faces and then the lines, in orthonormal coordinates of the tangent space."""
        flat, S = self.space.flat, self.springs[0]
        return np.vstack([self.space.rows, S[: len(S) - len(flat.normals)]]) @ flat.tangents.T

    def _weighted_solve(self, weights: Array, g: Array) -> Array:
        """(Aᵀ diag(weights²) A + SᵀS)⁻¹g."""
        tangents = self.space.flat.tangents
        if not len(tangents):
            return np.zeros(g.shape)
        return solve_weighted(self._reduced, weights, tangents @ g.T).T @ tangents

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        return self._newton(lambda x, slack: z - self._link(x, slack), near, z), z

    @counted
    def moved(self, x: Array, link: Array, change: Array) -> tuple[Array, Array, Array]:
        # Beside a face the link is huge, and its rounding would blur a step along that face.
        A, S, before = self.space.rows, self.springs[0], self.space.slack(x)
        left = lambda y, slack: change - A @ (y - x) / before / slack @ A - S @ (y - x) @ S
        return self._newton(left, x, link + change), link + change, change

    def _newton(self, left: Callable[[Array, Array], Array], near: Array, z: Array) -> Array:
        """The point at which `left(x, slack)`, which is z − ∇ψ(x), vanishes."""
        step = lambda x, slack, stiffness: self._weighted_solve(np.sqrt(stiffness), left(x, slack))
        found = primal_dual_newton(self.space.slack, self.space.rows.dot, step, near, 100)
        if found is None:
            raise self.beyond(z)
        return np.add(*found)

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        old, along = self.space.slack(y), self.springs[0] @ (x - y)
        faces = itakura_saito(self.space.rows @ (y - x) / old, self.space.slack(x).clip(0) / old)
        return faces + float(along @ along) / 2
