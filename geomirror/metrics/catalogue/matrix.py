"""Potentials of positive definite matrices."""

import numpy as np
from numpy.linalg import LinAlgError, eigh
from numpy.typing import ArrayLike
from scipy.linalg import eigvalsh
from scipy.special import logsumexp, xlogy

from geomirror.arrays import Array, all_finite, floats
from geomirror.domains import PositiveDefinite
from geomirror.domains.positive_definite import compose, symmetric
from geomirror.metrics.catalogue.base import ClosedForm
from geomirror.metrics.catalogue.burg import itakura_saito
from geomirror.metrics.catalogue.entropy import relative_entropies
from geomirror.metrics.hessian import beyond_mirror
from geomirror.metrics.spectral import Spectral, logarithmic_mean, spectrum


class LogDet(Spectral, ClosedForm):
    """ψ(X) = −log det X, with HV = X⁻¹VX⁻¹: the affine-invariant metric.

    Its mirror step (X⁻¹ + ηG)⁻¹ exists only while that is positive definite. It nears singular
    matrices only polynomially.
    """

    _steep = _barrier = True

    def __init__(self) -> None:
        super().__init__(PositiveDefinite())

    def potential(self, w: ArrayLike) -> float:
        return -float(np.log(np.linalg.eigvalsh(floats(w))).sum())

    def to_dual(self, w: ArrayLike) -> Array:
        values, vectors = spectrum(floats(w))
        return compose(-1 / values, vectors)

    def _mobility(self, a: Array, b: Array) -> Array:
        return a * b

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        values, vectors = _eigen(self, z)
        if not values[-1] < 0:
            raise beyond_mirror(self, z)
        return compose(-1 / values, vectors), z

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        try:
            change = eigvalsh(x - y, y)
        except LinAlgError:
            return np.inf
        return itakura_saito(change, np.maximum(1 + change, 0))

    def __repr__(self) -> str:
        return "LogDet()"


class VonNeumann(Spectral, ClosedForm):
    """ψ(X) = tr(X log X − X), whose mirror step exp(log X − ηG) is matrix exponentiated gradient.

    With `unit_trace` the points are density matrices, and the step is normalized.

    Examples
    --------
    >>> VonNeumann(unit_trace=True).to_primal(np.diag(np.log([1.0, 3.0])))
    array([[0.25, 0.  ],
           [0.  , 0.75]])
    """

    _steep = True
    _flows_in_dual = True  # small eigenvalues drown in the rounding of the entries

    def __init__(self, unit_trace: bool = False) -> None:
        super().__init__(PositiveDefinite(unit_trace))
        self.unit_trace = bool(unit_trace)

    def potential(self, w: ArrayLike) -> float:
        values = spectrum(floats(w))[0]
        return float(np.sum(xlogy(values, values) - values))

    def to_dual(self, w: ArrayLike) -> Array:
        values, vectors = spectrum(floats(w))
        return compose(np.log(values), vectors)

    def _mobility(self, a: Array, b: Array) -> Array:
        return logarithmic_mean(a, b)

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        logs, vectors = _eigen(self, z)
        shift = logsumexp(logs) if self.unit_trace else 0.0
        x = compose(np.exp(logs - shift), vectors)
        return x / np.trace(x) if self.unit_trace else x, z - shift * np.eye(len(z))

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        # A sum over pairs of eigenvectors, in which no term is negative and so none cancels.
        (values, U), (logs, V) = spectrum(x), eigh(link)
        return float(
            np.sum((U.T @ V) ** 2 * relative_entropies(values[:, None], np.exp(logs), logs))
        )

    def __repr__(self) -> str:
        return f"VonNeumann({'unit_trace=True' * self.unit_trace})"


def _eigen(metric: ClosedForm, z: Array) -> tuple[Array, Array]:
    if not all_finite(z):
        raise beyond_mirror(metric, z)
    return eigh(symmetric(z))
