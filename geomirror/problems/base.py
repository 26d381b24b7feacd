"""What every ready-made objective offers."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Seed, count, finite_floats, generator
from geomirror.domains import Simplex
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError
from geomirror.metrics.base import Metric
from geomirror.metrics.catalogue import Entropy


class Problem(ABC):
    """An objective with its gradient.

    Attributes
    ----------
    metric, x0
        The geometry that suits it, which carries the domain, and the centre of that domain.
    minimizer
        One, or None if none is known.
    smoothness, strong_convexity
        Bounds on its curvature, in ℓ₁ on the simplex and otherwise in ℓ₂; None if there is none.
    """

    minimizer: Array | None = None
    smoothness: float | None = None
    strong_convexity: float | None = None

    def __init__(self, dim: int, metric: Metric | None = None) -> None:
        self.metric = metric or Entropy(Simplex())
        self.x0 = locate(self.metric.domain, np.zeros(dim))[0].center

    @abstractmethod
    def fun(self, x: Array) -> float:
        """The objective."""

    @abstractmethod
    def jac(self, x: Array) -> Array:
        """Its gradient."""

    @property
    def minimum(self) -> float | None:
        """The least value, if a minimizer is known."""
        return None if self.minimizer is None else self.fun(self.minimizer)

    @classmethod
    def random(cls, dim: int, rng: Seed = 0) -> Self:
        """An instance with random data."""
        return cls._random(count(dim, "dim", at_least=1), generator(rng))

    @classmethod
    @abstractmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self: ...

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in {len(self.x0)} dimensions on {self.metric.domain}>"


def read_data(value: ArrayLike, name: str, *shape: int | None) -> Array:
    """A finite array with one length for each of `shape`, where None is any length."""
    array = finite_floats(value, name)
    if array.ndim != len(shape) or any(
        n not in (None, m) for n, m in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if n is None else str(n) for n in shape)
        raise ArgumentError(f"{name} has shape {array.shape}; it must have shape ({wanted}).")
    return array
