"""The logarithmic barrier."""

from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve

from geomirror.arrays import Array, all_finite, floats, largest
from geomirror.domains import Box, Domain, Polytope
from geomirror.domains.base import first_zero
from geomirror.errors import DomainError
from geomirror.metrics.base import point_and_vector
from geomirror.metrics.catalogue.base import ClosedForm, Separable
from geomirror.metrics.catalogue.burg import itakura_saito
from geomirror.metrics.hessian import beyond_mirror


class LogBarrier(ClosedForm):
    """ψ(w) = −Σ log(bᵢ − aᵢᵀw), on a `Polytope` or a `Box`.

    It nears an optimum on a face only polynomially. The set may be unbounded, but may not
    contain a whole line, along which H would be singular.

    Examples
    --------
    >>> LogBarrier(Box(-1, 1)).to_primal([0.0, 4 / 3])
    array([0. , 0.5])
    """

    _domains: ClassVar[tuple[type[Domain], ...]] = (Polytope, Box)
    _steep = _barrier = True

    def __new__(cls, domain: Domain | None = None) -> Self:
        kind = (
            (BoxBarrier if isinstance(domain, Box) else PolytopeBarrier)
            if cls is LogBarrier
            else cls
        )
        return cast(Self, super().__new__(kind))

    def __init__(self, domain: Domain) -> None:
        super().__init__(domain)
        if isinstance(domain, Polytope):
            flat = np.linalg.matrix_rank(domain._rows) < domain.A.shape[1]
        else:
            flat = np.any(np.isinf(domain._extent()).all(axis=0))
        if flat:
            raise DomainError(
                f"{domain} contains a whole line, along which the barrier's Hessian is singular. "
                "Bound the set in that direction."
            )

    def __repr__(self) -> str:
        return f"LogBarrier({self.domain})"


class BoxBarrier(LogBarrier, Separable):
    """On a box every coordinate is on its own, and the inverse link has a closed form."""

    domain: Box

    def potential(self, w: ArrayLike) -> float:
        return -float(np.log(self._slack(floats(w))).sum())

    def to_dual(self, w: ArrayLike) -> Array:
        w = floats(w)
        return 1 / (self.domain.upper - w) - 1 / (w - self.domain.lower)

    def _slack(self, w: Array) -> Array:
        slack = np.append(self.domain.upper - w, w - self.domain.lower)
        return slack[slack < np.inf]

    def _mobility(self, w: Any) -> Any:
        return 1 / ((self.domain.upper - w) ** -2 + (w - self.domain.lower) ** -2)

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        lower, upper = self.domain.lower, self.domain.upper
        # The distance s to the bound that z points at solves 1/s − 1/(width − s) = |z|.
        pull, curb = np.abs(z) / 2, 1 / (upper - lower)
        distance = 1 / (pull + curb + np.hypot(pull, curb))
        x = np.where(z > 0, upper - distance, lower + distance)
        if not (all_finite(x) and self.domain._interior(x)):
            raise beyond_mirror(self, z)
        return x, z

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        new, old = self._slack(x), self._slack(y)
        bounded = np.isfinite(np.append(self.domain.upper - y, y - self.domain.lower))
        return itakura_saito(np.append(y - x, x - y)[bounded] / old, new / old)


class PolytopeBarrier(LogBarrier):
    """Near a face H is too ill-conditioned to form, so solves go through a QR factor."""

    domain: Polytope

    def potential(self, w: ArrayLike) -> float:
        return -float(np.log(self.domain.b - self.domain.A @ floats(w)).sum())

    def to_dual(self, w: ArrayLike) -> Array:
        return 1 / self.domain._slack(floats(w)) @ self.domain._rows

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        w, v = point_and_vector(w, v)
        return self.domain._rows @ v / self.domain._slack(w) ** 2 @ self.domain._rows

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        w, g = point_and_vector(w, g)
        return self._weighted_solve(1 / self.domain._slack(w), g)

    def _formula(self, w: Any) -> Any:
        return self.domain._rows.T / self.domain._slack(w) ** 2 @ self.domain._rows

    def _weighted_solve(self, weights: Array, g: Array) -> Array:
        """(Aᵀ diag(weights²) A)⁻¹g. The heaviest rows go first, which keeps QR accurate."""
        order = np.argsort(-weights)
        triangle = np.linalg.qr(weights[order, None] * self.domain._rows[order], mode="r")
        return cho_solve((triangle, False), g, check_finite=False)

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        # Newton's method on Aᵀλ = z and λ·slack = 1. With multipliers of its own it crosses
        # orders of magnitude in a few steps, where the primal method would jam against a face.
        A, x = self.domain._rows, near
        multipliers, previous = 1 / self.domain._slack(x), np.inf
        for _ in range(100):
            slack = self.domain._slack(x)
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
        raise beyond_mirror(self, z)

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        old = self.domain._slack(y)
        return itakura_saito(self.domain._rows @ (y - x) / old, self.domain._slack(x).clip(0) / old)
