"""Potentials of positive definite matrices."""

import numpy as np
from numpy.linalg import LinAlgError, eigh
from scipy.linalg import eigvalsh
from scipy.special import logsumexp, xlogy

from geomirror.arrays import Array, Function, all_finite
from geomirror.domains import PositiveDefinite
from geomirror.domains.positive_definite import compose, symmetric
from geomirror.domains.space import Space
from geomirror.integrate.motion import DualMotion, Motion
from geomirror.metrics.catalogue.base import Barrier, Catalogued, ClosedForm, Steep
from geomirror.metrics.catalogue.burg import itakura_saito
from geomirror.metrics.catalogue.entropy import relative_entropies
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.spectral import Spectral, logarithmic_mean, spectrum, square
from geomirror.metrics.tally import counted


class LogDet(Catalogued):
    """ψ(X) = −log det X, with HV = X⁻¹VX⁻¹: the affine-invariant metric.

    Its mirror step (X⁻¹ + ηG)⁻¹ exists only while that is positive definite. It nears singular
    matrices only polynomially.
    """

    def __init__(self) -> None:
        super().__init__(PositiveDefinite())

    def _on(self, space: Space) -> Geometry:
        return LogDetMirror(self, space)

    def __repr__(self) -> str:
        return "LogDet()"


class LogDetMirror(Barrier, Spectral, ClosedForm, Mirror):
    def potential(self, w: Array) -> float:
        return -float(np.log(np.linalg.eigvalsh(square(w))).sum())

    def link(self, w: Array) -> Array:
        values, vectors = spectrum(w)
        return compose(-1 / values, vectors)

    def mobility(self, a: Array, b: Array) -> Array:
        return a * b

    def force(self) -> Function:
        def bend(w: Array, v: Array) -> Array:  # −2X⁻¹VX⁻¹VX⁻¹
            values, vectors = spectrum(w)
            half = vectors @ (vectors.T @ square(v) @ vectors / np.outer(values, np.sqrt(values)))
            return -2 * (half @ half.T).ravel()

        return self.tally.counting(bend)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        values, vectors = _eigen(self, z)
        if not values[-1] < 0:
            raise self.beyond(z)
        return compose(-1 / values, vectors), z

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        try:
            change = eigvalsh(square(x - y), square(y))
        except LinAlgError:
            return np.inf
        return itakura_saito(change, np.maximum(1 + change, 0))


class VonNeumann(Catalogued):
    """ψ(X) = tr(X log X − X), whose mirror step exp(log X − ηG) is matrix exponentiated gradient.

    Parameters
    ----------
    unit_trace
        Whether the points are density matrices. The step is then normalized.

    Examples
    --------
    >>> VonNeumann(unit_trace=True).to_primal(np.diag(np.log([1.0, 3.0])))
    array([[0.25, 0.  ],
           [0.  , 0.75]])
    """

    def __init__(self, unit_trace: bool = False) -> None:
        super().__init__(PositiveDefinite(unit_trace))
        self.unit_trace = bool(unit_trace)

    def _on(self, space: Space) -> Geometry:
        return VonNeumannMirror(self, space)

    def __repr__(self) -> str:
        return f"VonNeumann({'unit_trace=True' * self.unit_trace})"


class VonNeumannMirror(Steep, Spectral, ClosedForm, Mirror):
    def potential(self, w: Array) -> float:
        values = spectrum(w)[0]
        return float(np.sum(xlogy(values, values) - values))

    def link(self, w: Array) -> Array:
        values, vectors = spectrum(w)
        return compose(np.log(values), vectors)

    def mobility(self, a: Array, b: Array) -> Array:
        return logarithmic_mean(a, b)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        logs, vectors = _eigen(self, z)
        shift = logsumexp(logs) if self.metric.unit_trace else 0.0
        x = compose(np.exp(logs - shift), vectors)
        return self.space.rebalanced(x), z - shift * np.eye(len(logs)).ravel()

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        # A sum over pairs of eigenvectors, in which no term is negative and so none cancels.
        (values, U), (logs, V) = spectrum(x), eigh(square(link))
        return float(
            np.sum((U.T @ V) ** 2 * relative_entropies(values[:, None], np.exp(logs), logs))
        )

    def motion(self, x0: Array) -> Motion:
        return DualMotion(self, x0)  # small eigenvalues drown in the rounding of the entries


def _eigen(mirror: Mirror, z: Array) -> tuple[Array, Array]:
    if not all_finite(z):
        raise mirror.beyond(z)
    return eigh(symmetric(square(z)))
