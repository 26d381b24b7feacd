"""Objectives from statistics and finance."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dtrtri
from scipy.special import expit, kl_div

from geomirror.arrays import Array, dot, number, show
from geomirror.domains import Orthant
from geomirror.errors import ArgumentError
from geomirror.metrics.catalogue import Entropy, Euclidean
from geomirror.problems.base import Problem, read_data


class LogisticRegression(Problem):
    """Σᵢ log(1 + exp⟨Xᵢ, w⟩) − yᵢ⟨Xᵢ, w⟩ + ½·ridge·‖w‖² on ℝᵈ, for labels 0 and 1.

    There is no intercept; add a column of ones for one.

    Parameters
    ----------
    X
        One row of features for each observation.
    y
        The labels.
    ridge
        The weight of the quadratic term, which may be 0.
    """

    def __init__(self, X: ArrayLike, y: ArrayLike, ridge: float = 1.0) -> None:
        self.X = read_data(X, "X", None, None)
        self.y = read_data(y, "y", len(self.X))
        if not np.isin(self.y, (0, 1)).all():
            raise ArgumentError(f"y holds {show(np.unique(self.y))}; recode the labels as 0 and 1.")
        self.ridge = number(ridge, "ridge", at_least=0)
        super().__init__(self.X.shape[1], Euclidean())
        self.smoothness = float(np.linalg.norm(self.X, 2) ** 2 / 4 + self.ridge)
        self.strong_convexity = self.ridge or None

    def fun(self, x: Array) -> float:
        margins = (1 - 2 * self.y) * (self.X @ x)
        return float(np.logaddexp(0, margins).sum()) + self.ridge * dot(x, x) / 2

    def jac(self, x: Array) -> Array:
        return (expit(self.X @ x) - self.y) @ self.X + self.ridge * x

    def fisher(self, x: Array) -> Array:
        """The Fisher information plus the ridge, for `TensorMetric`."""
        scores = self.X @ x
        variances = expit(scores) * expit(-scores)
        return (self.X.T * variances) @ self.X + self.ridge * np.eye(len(x))

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        X = rng.standard_normal((10 * dim, dim))
        return cls(X, rng.random(len(X)) < expit(X @ rng.standard_normal(dim)))


class DOptimalDesign(Problem):
    """−log det Σᵢ xᵢvᵢvᵢᵀ on the simplex, for the rows vᵢ of `points`.

    Parameters
    ----------
    points
        One candidate to a row, with independent columns.
    """

    def __init__(self, points: ArrayLike) -> None:
        self.points = read_data(points, "points", None, None)
        if (rank := np.linalg.matrix_rank(self.points)) < self.points.shape[1]:
            raise ArgumentError(
                f"points has shape {self.points.shape} and rank {rank}; give one candidate to a "
                "row, and drop the columns that depend on others."
            )
        super().__init__(len(self.points))
        # An orthonormal basis changes the objective by a constant, and loses fewer digits.
        self._basis, triangle = np.linalg.qr(self.points)
        self._offset = -2 * float(np.log(np.abs(np.diag(triangle))).sum())
        self._basis = np.asfortranarray(self._basis)
        self._last = np.empty(0), np.empty(0)

    def fun(self, x: Array) -> float:
        try:
            return self._offset - 2 * float(np.log(self._root(x).diagonal()).sum())
        except np.linalg.LinAlgError:
            return math.inf

    def jac(self, x: Array) -> Array:
        whitened = self._basis @ dtrtri(self._root(x), lower=1)[0].T
        return -np.einsum("ij,ij->i", whitened, whitened)

    def _root(self, x: Array) -> Array:
        """The Cholesky factor of the sum, which the value and the gradient at a point share."""
        point, root = self._last
        if not np.array_equal(point, x):
            root = np.linalg.cholesky((self._basis.T * x) @ self._basis)
            self._last = np.array(x), root
        return root

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        return cls(rng.standard_normal((dim, math.isqrt(dim))))


class LogOptimalPortfolio(Problem):
    """−meanₜ log⟨returnsₜ, x⟩ on the simplex.

    Parameters
    ----------
    returns
        Price ratios, such as 0.98 for a loss of 2%, with one row for each period.
    """

    def __init__(self, returns: ArrayLike) -> None:
        self.returns = _nonnegative(read_data(returns, "returns", None, None), "returns")
        super().__init__(self.returns.shape[1])
        if self.returns.min() > 0:
            ratios = self.returns.max(axis=1) / self.returns.min(axis=1)
            self.smoothness = float(np.mean(ratios**2))

    def fun(self, x: Array) -> float:
        return -float(np.log(self.returns @ x).mean())

    def jac(self, x: Array) -> Array:
        return -(1 / (self.returns @ x)) @ self.returns / len(self.returns)

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        return cls(np.exp(0.2 * rng.standard_normal((10 * dim, dim))))


class PoissonLikelihood(Problem):
    """Σᵢ countsᵢ log(countsᵢ/(Ax)ᵢ) − countsᵢ + (Ax)ᵢ on the orthant, for A ≥ 0.

    Parameters
    ----------
    A
        One row for each count, which gives its mean from x.
    counts
        The observations, none of them negative.
    """

    def __init__(self, A: ArrayLike, counts: ArrayLike) -> None:
        self.A = _nonnegative(read_data(A, "A", None, None), "A")
        self.counts = _nonnegative(read_data(counts, "counts", len(self.A)), "counts")
        super().__init__(self.A.shape[1], Entropy(Orthant()))

    def fun(self, x: Array) -> float:
        return float(kl_div(self.counts, self.A @ x).sum())

    def jac(self, x: Array) -> Array:
        return (1 - self.counts / np.where(self.counts > 0, self.A @ x, 1.0)) @ self.A

    @classmethod
    def _random(cls, dim: int, rng: np.random.Generator) -> Self:
        A = rng.random((3 * dim, dim)) ** 4
        return cls(A, rng.poisson(A @ rng.exponential(10, dim)))


def _nonnegative(array: Array, name: str) -> Array:
    if array.min() < 0:
        hint = " Give price ratios, such as 0.98 for a loss of 2%." if name == "returns" else ""
        raise ArgumentError(f"{name} holds {array.min():g}; no entry may be negative.{hint}")
    return array
