"""The tensors that must vanish, from H, dH[i, j, k] = ∂ₖHᵢⱼ and ddH[i, j, k, l] = ∂ₖ∂ₗHᵢⱼ."""

from collections.abc import Callable
from functools import reduce
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from geomirror.arrays import Array

Name: TypeAlias = Literal["torsion", "closedness", "pontryagin"]


def skew(dH: Array) -> Array:
    """Tᵢⱼₖ = ∂ₖHᵢⱼ − ∂ⱼHᵢₖ, which vanishes for a Hessian map. Further axes are kept."""
    return dH - dH.swapaxes(1, 2)


def clock(H: Array, dH: Array) -> Array:
    """θ, which is ∇log c if any cH is a Hessian map."""
    return -np.einsum("ij,ijk->k", np.linalg.inv(H), skew(dH)) / (len(H) - 1)


def torsion(H: Array, dH: Array) -> Array:
    """Tᵢⱼₖ + Hᵢⱼθₖ − Hᵢₖθⱼ: what no factor removes of T. In two dimensions nothing is left."""
    return skew(dH + np.multiply.outer(H, clock(H, dH)))


def closedness(H: Array, dH: Array, ddH: Array) -> Array:
    """∂ⱼθₖ − ∂ₖθⱼ at [j, k]."""
    inverse = np.linalg.inv(H)
    turning = -np.einsum("ia,abl,bj->ijl", inverse, dH, inverse)
    slopes = np.einsum("ijl,ijk->lk", turning, skew(dH))
    slopes += np.einsum("ij,ijkl->lk", inverse, skew(ddH))
    return (slopes.T - slopes) / (len(H) - 1)


def pontryagin(H: Array, dH: Array, ddH: Array) -> Array:
    """Qᵢⱼₖₗ + Qᵢₖₗⱼ + Qᵢₗⱼₖ with Qᵢⱼₖₗ = Σ Rᵃ_bij Rᵇ_akl.

    See Armstrong and Amari, "The Pontryagin Forms of Hessian Manifolds".
    """
    inverse = np.linalg.inv(H)
    christoffel = (dH + dH.transpose(0, 2, 1) - dH.transpose(2, 0, 1)) / 2
    products = np.tensordot(christoffel, np.tensordot(inverse, christoffel, 1), (0, 0))
    half = np.einsum("ajbi->abij", (ddH + ddH.transpose(2, 3, 0, 1)) / 2 + products)
    riemann = np.tensordot(inverse, half - half.swapaxes(2, 3), 1)
    Q = np.tensordot(riemann, riemann, ((0, 1), (1, 0)))
    return Q + np.einsum("iklj->ijkl", Q) + np.einsum("iljk->ijkl", Q)


class Condition(NamedTuple):
    """A tensor that must vanish.

    Attributes
    ----------
    order
        Of the derivatives that it needs.
    resolution
        A reading speaks for it only if it would have shown a relative defect this small.
    scale
        The size of its entries, if H changes by all of itself at these rates along the axes.
    units
        The factor that puts an entry into the user's units, from a `Jet`'s `roots` and `rates`
        at its indices.
    """

    name: Name
    tensor: Callable[..., Array]
    order: int
    resolution: float
    scale: Callable[[Array], Array]
    units: Callable[[Array, Array], float]


TORSION = Condition(
    "torsion",
    torsion,
    order=1,
    resolution=1e-5,
    scale=lambda rates: np.add.outer(rates, rates)[None],
    units=lambda roots, rates: roots[0] * roots[1] * rates[2],
)
CLOSEDNESS = Condition(
    "closedness",
    closedness,
    order=2,
    resolution=1e-4,
    scale=lambda rates: np.outer(rates, rates),
    units=lambda _, rates: float(rates.prod()),
)
PONTRYAGIN = Condition(
    "pontryagin",
    pontryagin,
    order=2,
    resolution=1e-4,
    scale=lambda rates: reduce(np.multiply.outer, [rates] * 4),
    units=lambda _, rates: float(rates.prod()),
)
