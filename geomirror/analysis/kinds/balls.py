"""Arrays of numbers with a bound on their error, which every operation carries along."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# More than the relative error of one operation or one function of the C library, and of underflow.
SLACK, TINY = 2.0**-49, 1e-300


@dataclass(frozen=True)
class Ball:
    """Each true entry is within `radius` of `mid`. Overflow leaves a ball that shows nothing."""

    mid: Any
    radius: Any

    @classmethod
    def exact(cls, value: Any) -> "Ball":
        """Floats that have no error."""
        value = np.asarray(value, dtype=float)
        return cls(value, np.zeros(value.shape))

    @classmethod
    def rounded(cls, mid: Any, radius: Any = 0.0) -> "Ball":
        """The result of one operation, widened by the rounding of both numbers."""
        return cls(mid, radius * (1 + SLACK) + SLACK * np.abs(mid) + TINY)

    def __add__(self, other: "Ball") -> "Ball":
        return Ball.rounded(self.mid + other.mid, self.radius + other.radius)

    def __sub__(self, other: "Ball") -> "Ball":
        return Ball.rounded(self.mid - other.mid, self.radius + other.radius)

    def __mul__(self, other: "Ball") -> "Ball":
        radius = np.abs(self.mid) * other.radius + self.radius * other.largest()
        return Ball.rounded(self.mid * other.mid, radius)

    def largest(self) -> Any:
        """A bound on the size of each entry."""
        return np.abs(self.mid) + self.radius

    def clearance(self) -> Any:
        """The size of each entry in radii. Above 1, it is not 0."""
        return np.nan_to_num(np.abs(self.mid) / (self.radius + TINY), nan=0.0, posinf=0.0)

    def moved(self, subscripts: str) -> "Ball":
        """The axes in another order, written as for `einsum`."""
        return Ball(np.einsum(subscripts, self.mid), np.einsum(subscripts, self.radius))

    def contract(self, subscripts: str, other: "Ball") -> "Ball":
        """`einsum` of the two."""
        product = lambda a, b: np.einsum(subscripts, a, b, optimize=True)
        summing = SLACK * min(self.mid.size, other.mid.size)  # no sum has more terms
        radius = product(np.abs(self.mid), other.radius + summing * np.abs(other.mid))
        radius = (radius + product(self.radius, other.largest())) * (1 + summing)
        return Ball.rounded(product(self.mid, other.mid), radius)

    def through(self, monotone: Callable[[float], float]) -> "Ball":
        """The image of one number under a function that is monotone on the ball."""
        reach = self.radius + SLACK * abs(self.mid)
        a, b = monotone(float(self.mid - reach)), monotone(float(self.mid + reach))
        return Ball.rounded((a + b) / 2, abs(a - b) / 2 + SLACK * max(abs(a), abs(b)))

    def inverse(self) -> "Ball":
        """The inverse of a matrix. It raises `ArithmeticError` if that may be singular."""
        try:
            guess = Ball.exact(np.linalg.inv(self.mid))
        except np.linalg.LinAlgError:
            raise ArithmeticError from None
        # With E = I − XA, the inverse of A is X + EX + E²X + …
        E = (Ball.exact(np.eye(len(self.mid))) - guess.contract("ij,jk->ik", self)).largest()
        norm = E.sum(axis=1).max()
        if not norm < 0.25:
            raise ArithmeticError
        size = np.abs(guess.mid)
        return Ball.rounded(guess.mid, 2 * (E @ size + norm**2 * size.max()))
