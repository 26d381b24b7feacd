"""The expectation of the squared score, and the checks that it found the whole distribution."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, all_finite, floats, function, name_of, show
from geomirror.domains import REALS, Domain
from geomirror.errors import ArgumentError, LimitError, MetricError, is_too_far
from geomirror.metrics.base import Metric
from geomirror.metrics.fisher.line import Line, integrate_density
from geomirror.numerics import differences

MAX_OUTCOMES = 10_000_000
# How far the probability found may be from 1.
MISSING = 1e-8


class FisherMetric(Metric):
    """H(θ) = E[∇log p ∇log pᵀ], for one real variable or a list of outcomes.

    The density is located afresh at each θ, however narrow or far from 0. It is an error if the
    probability found does not add up to 1, or the score does not have mean 0.

    Parameters
    ----------
    log_prob
        `log_prob(theta, x)`, normalized. It is much faster if it also takes an array of x.
    interval
        (low, high), either of which may be infinite, to integrate over.
    outcomes
        The values of x to sum over.

    Examples
    --------
    >>> from scipy import stats
    >>> log_prob = lambda theta, x: stats.norm.logpdf(x, *theta)
    >>> metric = FisherMetric(log_prob, interval=(-np.inf, np.inf))
    >>> np.diag(metric.matrix([1000, 0.01])).round(2)
    array([10000., 20000.])
    """

    def __init__(
        self,
        log_prob: Function,
        *,
        interval: tuple[float, float] | None = None,
        outcomes: Iterable[Any] | None = None,
        domain: Domain = REALS,
    ) -> None:
        super().__init__(domain)
        self.log_prob = function(log_prob, "log_prob")
        if (interval is None) == (outcomes is None):
            raise ArgumentError(
                "give exactly one of interval=(low, high), for a density, and outcomes=[...], "
                "for a discrete distribution."
            )
        self._line = None if interval is None else Line(interval)
        self._outcomes = () if outcomes is None else _read_outcomes(outcomes)
        self._takes_arrays: bool | None = None

    def matrix(self, w: ArrayLike) -> Array:
        theta = np.atleast_1d(floats(w))
        with np.errstate(all="ignore"):
            if (line := self._line) is None:
                rows = self._roots(lambda at: self._evaluate(at, self._outcomes), theta)
                moments: Array = rows.T @ rows
                tolerance = 0.0
            else:
                density = lambda at, u: line.log_density(lambda x: self._evaluate(at, x), u)
                roots = lambda u: self._roots(lambda at: density(at, u), theta)
                moments, tolerance = integrate_density(lambda u: density(theta, u), roots)
        self._vet(theta, moments, tolerance)
        normal = self.domain._normal(theta)
        # Off the tangent space H is free; this choice keeps it positive definite.
        return moments[1:, 1:] + (0 if normal is None else np.outer(normal, normal))

    def _roots(self, log_p: Callable[[Array], Array], theta: Array) -> Array:
        """√p·(1, score) at each x, so that Σ rowᵀrow holds the mass, the mean score and H."""
        at_theta = log_p(theta)
        root = np.exp(at_theta / 2)
        alive = root > 1e-20 * root.max()
        rows = np.zeros((len(root), 1 + theta.size))
        rows[:, 0] = root
        if alive.any():
            weighted = lambda at: root[alive] * log_p(at)[alive]
            start = root[alive] * at_theta[alive]
            scores = differences.jacobian(weighted, theta, start, self.domain).value
            scores = scores.reshape(len(start), -1)
            if (normal := self.domain._normal(theta)) is not None:
                scores = scores - np.outer(scores @ theta.ravel(), normal)
            rows[alive, 1:] = scores
        return rows

    def _evaluate(self, theta: Array, xs: Sequence[Any] | Array) -> Array:
        """log p at each x, and −∞ where it is not defined."""
        if self._takes_arrays is None:
            values = np.array([self._one(theta, x) for x in xs])
            if np.isfinite(values).sum() > 1:
                try:
                    self._takes_arrays = np.allclose(self._many(theta, xs), values, 1e-12, 1e-12)
                except Exception:  # it has just been seen to work on single values
                    self._takes_arrays = False
            return values
        try:
            if self._takes_arrays:
                return self._many(theta, xs)
        except Exception as error:
            if not is_too_far(error):
                raise
        return np.array([self._one(theta, x) for x in xs])

    def _many(self, theta: Array, xs: Any) -> Array:
        values = floats(self.log_prob(theta.copy(), np.array(xs))).reshape(len(xs))
        return np.where(np.isnan(values), -math.inf, values)

    def _one(self, theta: Array, x: Any) -> float:
        try:
            value = floats(self.log_prob(theta.copy(), x), "the value of log_prob", MetricError)
        except Exception as error:
            if not is_too_far(error):
                raise
            return -math.inf
        if value.size != 1:
            raise MetricError(
                f"log_prob returned shape {value.shape} for one x; it must be a number."
            )
        return -math.inf if np.isnan(value) else float(value.item())

    def _vet(self, theta: Array, moments: Array, tolerance: float) -> None:
        at = f"at theta = {show(theta)}"
        if not abs(moments[0, 0] - 1) <= MISSING + tolerance:
            cover = "interval covers" if self._line else "outcomes cover"
            raise MetricError(
                f"{at} the probability found adds up to {moments[0, 0]:.10g}, not 1. Check that "
                f"log_prob is normalized, that theta is valid, and that {cover} the support; "
                "for a peak that was missed, narrow the interval."
            )
        spread = np.sqrt(np.diag(moments)[1:])
        if not (all_finite(moments) and np.all(np.abs(moments[0, 1:]) <= 1e-5 * spread)):
            raise MetricError(
                f"{at} the score has mean {show(moments[0, 1:])}, not 0. Either the support moves "
                "with theta, and there is no Fisher information, or log_prob lacks a normalizing "
                "term; if theta must sum to 1, pass domain=Simplex()."
            )
        if not spread.all():
            raise MetricError(
                f"{at} log_prob does not depend on theta[{spread.argmin()}], as far as rounding "
                "shows, so H would be singular. Remove that parameter, or rescale it."
            )

    def __repr__(self) -> str:
        return self._describe(name_of(self.log_prob))


def _read_outcomes(outcomes: Iterable[Any]) -> list[Any]:
    if not isinstance(outcomes, Iterable):
        raise ArgumentError(f"outcomes is {outcomes!r}; it must list them, as range(10) does.")
    listed = list(islice(outcomes, MAX_OUTCOMES + 1))
    if not 0 < len(listed) <= MAX_OUTCOMES:
        raise LimitError(f"outcomes must list between 1 and {MAX_OUTCOMES:,} values; truncate it.")
    return listed
