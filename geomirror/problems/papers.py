"""The objectives of Krichene, Bayen and Bartlett's experiments, all on the simplex."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import rel_entr, softmax

from geomirror.arrays import Array, Seed, count, dot, generator
from geomirror.domains import Simplex
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError
from geomirror.problems.base import Problem, read_data


class Quadratic(Problem):
    """⟨x − center, Q(x − center)⟩, for a positive semidefinite Q.

    Parameters
    ----------
    Q
        An n × n matrix, of which the symmetric part is used.
    center
        The minimizer, if it lies on the simplex.
    """

    def __init__(self, Q: ArrayLike, center: ArrayLike) -> None:
        self.center = read_data(center, "center", None)
        super().__init__(n := len(self.center))
        Q = read_data(Q, "Q", n, n)
        self.Q = (Q + Q.T) / 2
        values = np.linalg.eigvalsh(self.Q)
        if values[0] < -1e-10 * values[-1]:
            raise ArgumentError(
                f"Q has eigenvalue {values[0]:.6g}; it must be positive semidefinite."
            )
        self.minimizer = self.center if Simplex().contains(self.center) else None
        self.smoothness = 2 * float(np.abs(self.Q).max())
        self.strong_convexity = 2 * float(values[0]) / n if values[0] > 1e-10 * values[-1] else None

    def fun(self, x: Array) -> float:
        return dot(x - self.center, self.Q @ (x - self.center))

    def jac(self, x: Array) -> Array:
        return 2 * self.Q @ (x - self.center)

    @classmethod
    def random(cls, dim: int, rng: Seed = 0, *, rank: int | None = None) -> Self:
        """A strongly convex instance, or with `rank` below dim − 1, a weakly convex one."""
        if rank is None:
            return super().random(dim, rng)
        rng = generator(rng)
        root = rng.standard_normal((count(rank, "rank", at_least=1), count(dim, "dim", at_least=1)))
        return cls(root.T @ root / rank, rng.dirichlet(np.ones(dim)))

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        return cls.random(dim, rng, rank=2 * dim)


class LogSumExp(Problem):
    """log Σᵢ exp(⟨Aᵢ, x⟩ + bᵢ).

    Parameters
    ----------
    A
        One row for each term.
    b
        One number for each row.
    """

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        self.A = read_data(A, "A", None, None)
        self.b = read_data(b, "b", len(self.A))
        super().__init__(self.A.shape[1])
        # The Hessian is a covariance of the rows, so no entry exceeds the largest variance.
        self.smoothness = float(np.ptp(self.A, axis=0).max() ** 2 / 4)

    def fun(self, x: Array) -> float:
        scores = self.A @ x + self.b
        return float(scores.max() + np.log(np.exp(scores - scores.max()).sum()))

    def jac(self, x: Array) -> Array:
        return softmax(self.A @ x + self.b) @ self.A

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        return cls(rng.standard_normal((2 * dim, dim)), rng.standard_normal(2 * dim))


class Linear(Problem):
    """⟨cost, x⟩, whose minimizer is a vertex.

    Parameters
    ----------
    cost
        One number for each weight.
    """

    smoothness = 0.0

    def __init__(self, cost: ArrayLike) -> None:
        self.cost = read_data(cost, "cost", None)
        super().__init__(len(self.cost))
        self.minimizer = (np.arange(len(self.cost)) == self.cost.argmin()).astype(float)

    def fun(self, x: Array) -> float:
        return dot(self.cost, x)

    def jac(self, x: Array) -> Array:
        return self.cost.copy()

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        return cls(rng.standard_normal(dim))


class KLDivergence(Problem):
    """Σ targetᵢ log(targetᵢ/xᵢ), whose gradient is not Lipschitz.

    Parameters
    ----------
    target
        A point of the simplex, which is the minimizer.
    """

    def __init__(self, target: ArrayLike) -> None:
        space, _ = locate(Simplex(), target, "target", start=True)
        self.target = self.minimizer = space.admit(target, "target")
        super().__init__(len(self.target))

    def fun(self, x: Array) -> float:
        return float(rel_entr(self.target, x).sum())

    def jac(self, x: Array) -> Array:
        return -self.target / np.where(self.target > 0, x, 1.0)

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        return cls(rng.dirichlet(np.ones(dim)))


class Norm(Problem):
    """‖x − center‖₂, which has a kink at `center`: no residual falls to 0 on the way there.

    Parameters
    ----------
    center
        Any vector. The minimizer is its projection on the simplex.
    """

    def __init__(self, center: ArrayLike) -> None:
        self.center = read_data(center, "center", None)
        super().__init__(len(self.center))
        self.minimizer = Simplex().project(self.center)

    def fun(self, x: Array) -> float:
        return float(np.linalg.norm(x - self.center))

    def jac(self, x: Array) -> Array:
        return (x - self.center) / (self.fun(x) or 1.0)

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        return cls(rng.dirichlet(np.ones(dim)))
