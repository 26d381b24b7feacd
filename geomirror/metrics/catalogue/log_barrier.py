"""The logarithmic barrier."""

from typing import Any

import numpy as np
from scipy.linalg import cho_solve

from geomirror.arrays import Array, all_finite, largest
from geomirror.domains import Box, Polytope
from geomirror.domains.box import BoxSpace
from geomirror.domains.polytope import PolytopeSpace
from geomirror.domains.space import Space, first_zero
from geomirror.errors import DomainError
from geomirror.metrics.catalogue.base import Barrier, Catalogued, ClosedForm, Separable
from geomirror.metrics.catalogue.burg import itakura_saito
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.mirror import Mirror


class LogBarrier(Catalogued):
    """ψ(w) = −Σ log(bᵢ − aᵢᵀw), on a `Polytope` or a `Box`.

    It nears an optimum on a face only polynomially. The set may be unbounded, but may not
    contain a whole line, along which H would be singular.

    Examples
    --------
    >>> LogBarrier(Box(-1, 1)).to_primal([0.0, 4 / 3])
    array([0. , 0.5])
    """

    _domains = (Polytope, Box)

    def __init__(self, domain: Polytope | Box) -> None:
        super().__init__(domain)
        if isinstance(domain, Polytope):
            rows = domain.A / np.linalg.norm(domain.A, axis=1, keepdims=True)
            flat = np.linalg.matrix_rank(rows) < domain.A.shape[1]
        else:
            flat = np.any(np.isinf(domain.lower) & np.isinf(domain.upper))
        if flat:
            raise DomainError(
                f"{domain} contains a whole line, along which the barrier's Hessian is singular. "
                "Bound the set in that direction."
            )

    def _on(self, space: Space) -> Geometry:
        return (BoxBarrier if isinstance(space.domain, Box) else PolytopeBarrier)(self, space)


class BoxBarrier(Barrier, Separable):
    """On a box every coordinate is on its own, and the inverse link has a closed form."""

    space: BoxSpace

    def potential(self, w: Array) -> float:
        return -float(np.log(self._slack(w)).sum())

    def link(self, w: Array) -> Array:
        return 1 / (self.space.upper - w) - 1 / (w - self.space.lower)

    def _slack(self, w: Array) -> Array:
        slack = np.append(self.space.upper - w, w - self.space.lower)
        return slack[slack < np.inf]

    def mobility(self, w: Any) -> Any:
        return 1 / ((self.space.upper - w) ** -2 + (w - self.space.lower) ** -2)

    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        lower, upper = self.space.lower, self.space.upper
        # The distance s to the bound that z points at solves 1/s − 1/(width − s) = |z|.
        pull, curb = np.abs(z) / 2, 1 / (upper - lower)
        distance = 1 / (pull + curb + np.hypot(pull, curb))
        x = np.where(z > 0, upper - distance, lower + distance)
        if not (all_finite(x) and self.space.interior(x)):
            raise self.beyond(z)
        return x, z

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        new, old = self._slack(x), self._slack(y)
        bounded = np.isfinite(np.append(self.space.upper - y, y - self.space.lower))
        return itakura_saito(np.append(y - x, x - y)[bounded] / old, new / old)


class PolytopeBarrier(Barrier, ClosedForm, Mirror):
    """Near a face H is too ill-conditioned to form, so solves go through a QR factor."""

    space: PolytopeSpace

    def potential(self, w: Array) -> float:
        return -float(np.log(self.space.domain.b - self.space.domain.A @ w).sum())

    def link(self, w: Array) -> Array:
        return 1 / self.space.slack(w) @ self.space.rows

    def apply(self, w: Array, v: Array) -> Array:
        return self.space.rows @ v / self.space.slack(w) ** 2 @ self.space.rows

    def solve(self, w: Array, g: Array) -> Array:
        return self._weighted_solve(1 / self.space.slack(w), g)

    def formula(self, w: Any) -> Any:
        return self.space.rows.T / self.space.slack(w) ** 2 @ self.space.rows

    def _weighted_solve(self, weights: Array, g: Array) -> Array:
        """(Aᵀ diag(weights²) A)⁻¹g. The heaviest rows go first, which keeps QR accurate."""
        order = np.argsort(-weights)
        triangle = np.linalg.qr(weights[order, None] * self.space.rows[order], mode="r")
        return cho_solve((triangle, False), g, check_finite=False)

    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        # Newton's method on Aᵀλ = z and λ·slack = 1. With multipliers of its own it crosses
        # orders of magnitude in a few steps, where the primal method would jam against a face.
        A, x = self.space.rows, near
        multipliers, previous = 1 / self.space.slack(x), np.inf
        for _ in range(100):
            slack = self.space.slack(x)
            if not (slack.min() > 0 and all_finite(x)):
                break
            step = self._weighted_solve(np.sqrt(multipliers / slack), z - 1 / slack @ A)
            closing = A @ step
            size = max(largest(closing / slack), largest(multipliers * slack - 1))
            if size < 1e-8 or previous / 2 < size < 1e-2:  # converged, or at rounding
                return x + step, z
            change = (1 + multipliers * closing) / slack - multipliers
            x = x + min(1.0, 0.99 * first_zero(slack, -closing)) * step
            multipliers = multipliers + min(1.0, 0.99 * first_zero(multipliers, change)) * change
            previous = size
        raise self.beyond(z)

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        old = self.space.slack(y)
        return itakura_saito(self.space.rows @ (y - x) / old, self.space.slack(x).clip(0) / old)
