"""Maps of degree two, such as u² − v² and UVᵀ, whose glides have a closed form."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.special import hyp1f1

from geomirror.arrays import EPS, Array, all_finite, largest, precision, show
from geomirror.calculus.jacobian import Jacobian
from geomirror.errors import MetricError
from geomirror.metrics.induced.parametrization import (
    BEND,
    Parametrization,
    blow_up,
    scattered,
    value_or_none,
)

# The coefficients cost n²/2 values of φ, and are first held as m·n² numbers.
MAX_PARAMETERS, MAX_COEFFICIENTS = 256, 10_000_000
# Up to this many, dense products are the quicker.
DENSE_COEFFICIENTS = 30_000
# A model and φ may differ by this many roundings of their terms.
ROUNDINGS = 200


class Quadratic(Parametrization):
    """φᵢ(u) = cᵢ + bᵢ·u + ½uᵀAᵢu, so that a force z drives the linear equation u̇ = Bᵀz + A(z)u.

    The coefficients are read from values of φ, and each `value` is checked against φ itself.
    """

    precision = EPS
    rtol = 1e-13

    def __init__(self, jacobian: Jacobian, c: Array, B: Array, A: Array, rounding: float) -> None:
        super().__init__(jacobian)
        self.c, self.B = c, B
        self.rounding = ROUNDINGS * rounding
        m, n = B.shape
        store: Any = np.ascontiguousarray if A.size <= DENSE_COEFFICIENTS else sparse.csr_array
        self.by_parameter, self.by_force = store(A.reshape(m * n, n)), store(A.reshape(m, -1).T)
        self.sizes = abs(self.by_parameter)

    def agrees(self, u: Array, w: Array) -> bool:
        """Whether `w` is the model's value at `u`, but for rounding."""
        slopes = np.abs(self.B) + (self.sizes @ np.abs(u)).reshape(self.B.shape)
        # Squares of the smallest parameters underflow, in single precision too.
        allowed = self.rounding * (np.abs(self.c) + slopes @ np.abs(u)) + 1e-36
        return bool(np.all(np.abs(self.linearized(u)[0] - w) <= allowed))

    def value(self, u: Array) -> Array:
        actual = super().value(u)
        if not all_finite(actual):
            return actual
        if not self.agrees(u, actual):
            raise MetricError(
                f"mapping was quadratic when its metric was made, and at u = {show(u)} it is not "
                "that quadratic. It must be smooth; if its data have changed, make a new metric."
            )
        return self.linearized(u)[0]

    def linearized(self, u: Array) -> tuple[Array, Array]:
        bent = (self.by_parameter @ u).reshape(self.B.shape)
        return self.c + (self.B + bent / 2) @ u, self.B + bent

    def pull(self, u: Array, z: Array) -> Array:
        self.pulls += 1
        return z @ self.B + self._generator(z) @ u

    def reach(self, u: Array, z: Array) -> float:
        return BEND / max(_norm(self._generator(z)), BEND)

    def glide(self, u: Array, z: Array, rtol: float = 0.0) -> Array:
        self.pulls += 1
        A, drift = self._generator(z), z @ self.B
        if (norm := _norm(A)) <= 1:  # the exponential's series, which keeps a short move exact
            move = term = drift + A @ u
            order, bound = 1, norm / 2
            while bound > EPS / 4:
                order += 1
                term = A @ term / order
                move, bound = move + term, bound * norm / (order + 1)
            return u + move
        if norm < 1 / EPS:
            flow = expm(np.block([[A, drift[:, None]], [np.zeros(u.size + 1)]]))
            if all_finite(end := flow[:-1] @ np.append(u, 1.0)):
                return end
        raise blow_up(u)

    def work(self, u: Array, z: Array) -> float:
        # Along each eigenvector u̇ grows as exp(λt), and ∫ t·exp(2λt) dt = ½·₁F₁(2; 3; 2λ).
        rates, vectors = np.linalg.eigh(self._generator(z))
        return float((self.pull(u, z) @ vectors) ** 2 @ hyp1f1(2, 3, 2 * rates)) / 2

    def _generator(self, z: Array) -> Array:
        """A(z) = Σ zᵢAᵢ."""
        return (self.by_force @ z).reshape(-1, self.B.shape[1])


def _norm(A: Array) -> float:
    return float(np.abs(A).sum(axis=1).max())


def parametrization_of(jacobian: Jacobian, u0: Array) -> Parametrization:
    """φ as a `Quadratic` if it is one at every scale, and else as it is."""
    return _fit(jacobian, u0) or Parametrization(jacobian)


def _fit(jacobian: Jacobian, u0: Array) -> Quadratic | None:
    n, m = u0.size, jacobian.value(u0).size
    if n > MAX_PARAMETERS or m * n * n > MAX_COEFFICIENTS:
        return None
    points, unit, missing = [*scattered(u0), u0], np.eye(n), np.full(m, np.nan)
    phi = lambda u: missing if (w := value_or_none(jacobian, u)) is None else w
    # A third difference spares most other maps the cost of the fit.
    line = np.array([phi(k * points[0]) for k in (-3, -1, 1, 3)])
    if not largest(np.diff(line, 3, axis=0)) <= 1e-4 * largest(line):
        return None
    c, ahead, behind = phi(np.zeros(n)), np.array([*map(phi, unit)]), np.array([*map(phi, -unit)])
    A = np.zeros((m, n, n))
    A[:, range(n), range(n)] = (ahead + behind - 2 * c).T
    for j, k in combinations(range(n), 2):
        A[:, j, k] = A[:, k, j] = (phi(unit[j] + unit[k]) - ahead[j]) - (ahead[k] - c)
    model = Quadratic(jacobian, c, (ahead - behind).T / 2, A, precision(line.ravel()))
    return model if all(model.agrees(u, phi(u)) for u in points) else None
