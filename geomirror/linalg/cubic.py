"""The minimizer of a quadratic with a cubic regularizer."""

import math

import numpy as np
from scipy.linalg import norm
from scipy.optimize import brentq

from geomirror.arrays import EPS, Array, dot


def cubic_step(gradient: Array, H: Array, M: float) -> Array:
    """The h that minimizes ⟨g, h⟩ + ½hᵀHh + M‖h‖³/6, for any symmetric H; 0 if g is.

    It solves (H + λI)h = −g with λ = M‖h‖/2 and H + λI ⪰ 0 (Nesterov and Polyak, "Cubic
    Regularization of Newton Method and Its Global Performance").
    """
    if not gradient.any():
        return np.zeros(gradient.shape)
    values, vectors = np.linalg.eigh(H)
    pull, floor = -gradient @ vectors, max(-values[0], 0.0)
    # The unknown is λ − floor, as a share of its bound: λ itself would lose it to rounding.
    shifted, most = values + floor, math.sqrt(M / 2) * math.sqrt(norm(pull))

    def solution(log_share: float) -> tuple[Array, float]:
        """h in the eigenvectors' basis, and the length that its λ asks for."""
        damping = most * math.exp(log_share)
        return pull / (shifted + damping), 2 * (floor + damping) / M

    def excess(log_share: float) -> float:
        h, length = solution(log_share)
        return float(norm(h, check_finite=False)) - length

    least = 2 * math.log(EPS)
    if excess(least) > 0:
        return vectors @ solution(brentq(excess, least, 1.0, xtol=EPS, disp=False))[0]
    h, length = solution(least)
    if floor:  # g has no part along the lowest eigenvector, which makes up the length
        h[0] = math.copysign(math.sqrt(max(length**2 - dot(h[1:], h[1:]), 0.0)), h[0])
    return vectors @ h
