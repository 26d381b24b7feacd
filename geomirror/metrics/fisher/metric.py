"""The Fisher metric of a family that is given by its log-density."""

import math
from collections.abc import Iterable, Sequence
from copy import deepcopy
from itertools import islice
from typing import Any

import numpy as np

from geomirror.arrays import Array, Function, floats, function, name_of, show
from geomirror.domains import REALS, Domain
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, LimitError, MetricError, is_too_far
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.costly import CostlyGeometry
from geomirror.metrics.fisher.information import Information
from geomirror.metrics.geometry import Geometry
from geomirror.points import Point
from geomirror.tensors import double_precision

MAX_OUTCOMES = 10_000_000


class FisherMetric(BuiltIn):
    """H(θ) = E[∇log p ∇log pᵀ], for one real or integer variable, or a list of outcomes.

    The density is located afresh at each θ, however narrow or far from 0, and followed as far as
    it holds probability or information. It is an error if the probability found does not add up
    to 1, the score does not have mean 0, or the information is infinite. An end of the support
    may move with θ only if the density vanishes there faster than linearly. If parameters are
    redundant, H is singular: wrap the metric in `Damped` or `PseudoInverse`.

    Parameters
    ----------
    log_prob
        `log_prob(theta, x)`, normalized. It is much faster if it also takes an array of x.
    interval
        (low, high), either of which may be infinite, to integrate over.
    outcomes
        The values of x to sum over.
    discrete
        Sum over the integers of `interval`, ends included. They reach `log_prob` as floats.
    domain
        Where θ lives.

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
        discrete: bool = False,
        domain: Domain = REALS,
    ) -> None:
        super().__init__(domain)
        self.log_prob = function(log_prob, "log_prob")
        if (interval is None) == (outcomes is None):
            raise ArgumentError(
                "give exactly one of interval=(low, high), for a density, and outcomes=[...], "
                "for a discrete distribution."
            )
        self._interval = None if interval is None else _read_interval(interval)
        if not isinstance(discrete, bool | np.bool_):
            raise ArgumentError(f"discrete is {discrete!r}; it must be True or False.")
        if discrete and self._interval is not None:
            self._interval = _integer_ends(*self._interval)
        self._discrete = bool(discrete)
        self._outcomes = () if outcomes is None else _read_outcomes(outcomes)
        self._takes_arrays: bool | None = None

    def __geometry__(self, space: Space) -> Geometry:
        log_p = space.layout.wrap(self._evaluate)
        return CostlyGeometry(
            self, space, Information(log_p, space, self._interval, self._outcomes, self._discrete)
        )

    def _evaluate(self, theta: Point, xs: Sequence[Any] | Array) -> Array:
        """log p at each x, and −∞ where it is not finite."""
        with double_precision():  # scores are differences, for which float32 is too coarse
            return self._values(theta, xs)

    def _values(self, theta: Point, xs: Sequence[Any] | Array) -> Array:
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

    def _many(self, theta: Point, xs: Any) -> Array:
        values = floats(self.log_prob(_copy(theta), np.array(xs))).reshape(len(xs))
        return np.where(np.isfinite(values), values, -math.inf)

    def _one(self, theta: Point, x: Any) -> float:
        try:
            value = floats(self.log_prob(_copy(theta), x), "the value of log_prob", MetricError)
        except Exception as error:
            if not is_too_far(error):
                raise
            return -math.inf
        if value.size != 1:
            raise MetricError(
                f"log_prob returned shape {value.shape} for one x; it must be a number."
            )
        return float(value.item()) if np.isfinite(value) else -math.inf

    def __repr__(self) -> str:
        return self._describe(name_of(self.log_prob))


def _copy(theta: Point) -> Point:
    """A point that log_prob may overwrite."""
    return theta.copy() if isinstance(theta, np.ndarray) else deepcopy(theta)


def _read_interval(interval: tuple[float, float]) -> tuple[float, float]:
    ends = floats(interval, "interval")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ArgumentError(f"interval is {show(ends)}; it must be (low, high) with low < high.")
    return float(ends[0]), float(ends[1])


def _integer_ends(low: float, high: float) -> tuple[float, float]:
    first, last = float(np.ceil(low)), float(np.floor(high))
    if first > last:
        raise ArgumentError(f"interval is ({low:g}, {high:g}), which holds no integer; widen it.")
    return first, last


def _read_outcomes(outcomes: Iterable[Any]) -> list[Any]:
    if not isinstance(outcomes, Iterable):
        raise ArgumentError(f"outcomes is {outcomes!r}; it must list them, as range(10) does.")
    listed = list(islice(outcomes, MAX_OUTCOMES + 1))
    if not 0 < len(listed) <= MAX_OUTCOMES:
        raise LimitError(f"outcomes must list between 1 and {MAX_OUTCOMES:,} values; truncate it.")
    return listed
