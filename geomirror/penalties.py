"""Nonsmooth terms that go through the mirror step."""

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, finite_floats, show
from geomirror.domains import Domain
from geomirror.errors import ArgumentError


class L1:
    """The penalty Σ weightᵢ|xᵢ|, for `minimize` and `Stepper`.

    It works with `Euclidean`, `Entropy` and `Burg`, and the methods that use a mirror.

    Parameters
    ----------
    weight
        A number, or one for each coordinate; none may be negative.

    Examples
    --------
    >>> import geomirror as gm
    >>> fun = lambda w: (w[0] - 3) ** 2 / 2 + (w[1] - 0.5) ** 2 / 2
    >>> gm.minimize(fun, [1, 1], gm.Euclidean(), penalty=gm.L1(1)).x.round(5)
    array([2., 0.])
    """

    def __init__(self, weight: ArrayLike) -> None:
        self.weight = finite_floats(weight, "weight")
        if self.weight.min() < 0:
            raise ArgumentError(f"weight is {show(self.weight)}; no entry may be negative.")

    def __call__(self, x: ArrayLike) -> float:
        return float(np.sum(self.weight * np.abs(x)))

    def _change(self, x: Array, y: Array) -> float:
        """The penalty at y less that at x, without the rounding of either."""
        return float(np.sum(self.weight * (np.abs(y) - np.abs(x))))

    def _shrink(self, z: Array, step: float, domain: Domain) -> Array:
        """The dual point whose mirror image minimizes ψ − ⟨z, ·⟩ + step·penalty."""
        amount = step * self.weight
        return z - amount if domain._nonnegative else z - np.clip(z, -amount, amount)

    def _subgradient(self, x: Array, gradient: Array, domain: Domain) -> Array:
        """The subgradient of F + penalty that best shows stationarity."""
        if domain._nonnegative:
            return gradient + self.weight
        return np.where(
            x == 0, self._shrink(gradient, 1, domain), gradient + self.weight * np.sign(x)
        )

    def __repr__(self) -> str:
        return f"L1({show(self.weight)})"
