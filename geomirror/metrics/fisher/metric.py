"""The expectation of the squared score, and the checks that it found the whole distribution."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import EPS, Array, Function, all_finite, floats, function, name_of, show
from geomirror.domains import REALS, Domain
from geomirror.errors import ArgumentError, LimitError, MetricError, is_too_far
from geomirror.metrics.base import Metric
from geomirror.metrics.fisher.ends import MOVES
from geomirror.metrics.fisher.quadrature import DIVERGES, Integral, integrate
from geomirror.metrics.fisher.scores import Points, Scores

MAX_OUTCOMES = 10_000_000
# How far the probability found may be from 1.
MISSING = 1e-8
# The share of the information that may be in doubt.
DOUBT = 1e-5


class FisherMetric(Metric):
    """H(θ) = E[∇log p ∇log pᵀ], for one real variable or a list of outcomes.

    The density is located afresh at each θ, however narrow or far from 0, and followed as far as
    it holds probability or information. It is an error if the probability found does not add up
    to 1, the score does not have mean 0, or the information is infinite. An end of the support
    may move with θ only if the density vanishes there faster than linearly.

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
        self._interval = None if interval is None else _read_interval(interval)
        self._outcomes = () if outcomes is None else _read_outcomes(outcomes)
        self._takes_arrays: bool | None = None

    def matrix(self, w: ArrayLike) -> Array:
        theta = np.atleast_1d(floats(w))
        with np.errstate(all="ignore"):
            try:
                information = self._information(theta)
            except MetricError as error:
                raise MetricError(f"at theta = {show(theta)} {error}") from error.__cause__
        # Derivatives along the frame become a gradient in the point's own coordinates.
        lift = np.eye(theta.size)[:, self.domain._frame(theta).free]
        if (normal := self.domain._normal(theta)) is None:
            return np.asarray(lift @ information @ lift.T)
        lift -= np.outer(normal, theta.ravel() @ lift)
        # Off the tangent space H is free; this choice keeps it positive definite.
        return np.asarray(lift @ information @ lift.T + np.outer(normal, normal))

    def _information(self, theta: Array) -> Array:
        """H in the domain's frame."""
        if self._interval is None:
            found: Integral | None = self._sum(theta)
        else:
            found = integrate(self._evaluate, theta, self.domain, self._interval)
        mass = 0.0 if found is None else found.moments[0, 0]
        if found is None or not abs(mass - 1) <= MISSING + min(found.error[0], DOUBT):
            cover = "interval covers" if self._interval else "outcomes cover"
            raise MetricError(
                f"the probability found adds up to {mass:.10g}, not 1. Check that log_prob is "
                f"normalized, that theta is valid, and that {cover} the support; for a peak that "
                "was missed, narrow the interval."
            )
        _vet(found, theta, self.domain)
        self._look_beyond(found, theta)
        return found.moments[1:, 1:]

    def _look_beyond(self, found: Integral, theta: Array) -> None:
        """Raise if a tail was cut off that has next to no probability, but has information."""
        for xs, widths in self._tails(found):
            try:
                # With more probability than is missing, it is a formula that runs on, not a tail.
                mass = widths @ np.exp(self._evaluate(theta, xs))
                if not 0 < mass <= 2 * abs(1 - found.moments[0, 0]) + 4 * EPS:
                    continue
                rows = Scores(self._evaluate, theta, self.domain, xs, widths / mass).rows(xs).value
            except Exception:  # log_prob need not be defined out there
                continue
            if np.any(widths @ rows[:, 1:] ** 2 > DOUBT * np.diag(found.moments)[1:]):
                raise MetricError(
                    f"part of the information lies at x = {xs[0]:.6g} and beyond, though almost "
                    "no probability does. Widen the interval, or list more outcomes."
                )

    def _tails(self, found: Integral) -> Iterator[tuple[Points, Array]]:
        """Points past each end of the interval or of a run of counts, with their widths."""
        if self._interval is not None:
            distances = np.ptp(found.xs) * 2.0 ** np.arange(-40, 1, 0.5)
            for end, side in zip(self._interval, (-1, 1), strict=True):
                if math.isfinite(end):
                    yield end + side * distances, np.gradient(distances)
        elif len(self._outcomes) > 2 and all(
            isinstance(x, int | np.integer) for x in self._outcomes
        ):
            yield max(self._outcomes) + np.arange(1, 9), np.ones(8)

    def _sum(self, theta: Array) -> Integral:
        """The moments over the outcomes, which may be any objects and so go by their indices."""
        table = np.fromiter(self._outcomes, object, len(self._outcomes))
        log_p = lambda at, indices: self._evaluate(at, table[indices].tolist())
        indices, weights = np.arange(len(self._outcomes)), np.ones(len(self._outcomes))
        scores = Scores(log_p, theta, self.domain, indices, weights)
        rows, errors = scores.rows(indices)
        error = np.sum(errors * (2 * np.abs(rows) + errors), axis=0)
        return Integral(rows.T @ rows, error, scores, indices, weights)

    def _evaluate(self, theta: Array, xs: Sequence[Any] | Array) -> Array:
        """log p at each x, and −∞ where it is not finite."""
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
        return np.where(np.isfinite(values), values, -math.inf)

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
        return float(value.item()) if np.isfinite(value) else -math.inf

    def __repr__(self) -> str:
        return self._describe(name_of(self.log_prob))


def _vet(found: Integral, theta: Array, domain: Domain) -> None:
    """Raise unless the moments hold all of the information, and it is finite and not 0."""
    moments, error, scores, xs, weights = found
    if not all_finite(moments):
        raise MetricError(DIVERGES)
    spread = np.sqrt(np.diag(moments)[1:])
    here = scores.log_p(xs)
    for variation, speed in zip(scores.variations, spread, strict=True):
        # Hellinger's chord is never longer than Fisher's arc, unless probability moves in a way
        # that the score does not show. Then it shrinks only like √h, so a short step tells.
        h = max(
            1e-5 * min(variation.natural_step(xs, weights), 0.1 / speed), 4 * variation.shortest
        )
        if variation.chord(h, xs, weights, here) > 4 * h * speed + 1e-10:
            raise MetricError(MOVES)
    if not spread.all():
        raise MetricError(
            f"log_prob does not depend on theta[{domain._frame(theta).free[spread.argmin()]}], as "
            "far as rounding shows, so H would be singular. Remove that parameter."
        )
    if not np.all(error <= DOUBT * np.diag(moments)):
        raise MetricError(DIVERGES)
    if not np.all(np.abs(moments[0, 1:]) <= DOUBT * spread):
        raise MetricError(
            f"the score has mean {show(moments[0, 1:])}, not 0. Either log_prob lacks a "
            "normalizing term, or theta moves probability to where none was found; if theta must "
            "sum to 1, pass domain=Simplex()."
        )


def _read_interval(interval: tuple[float, float]) -> tuple[float, float]:
    ends = floats(interval, "interval")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ArgumentError(f"interval is {show(ends)}; it must be (low, high) with low < high.")
    return float(ends[0]), float(ends[1])


def _read_outcomes(outcomes: Iterable[Any]) -> list[Any]:
    if not isinstance(outcomes, Iterable):
        raise ArgumentError(f"outcomes is {outcomes!r}; it must list them, as range(10) does.")
    listed = list(islice(outcomes, MAX_OUTCOMES + 1))
    if not 0 < len(listed) <= MAX_OUTCOMES:
        raise LimitError(f"outcomes must list between 1 and {MAX_OUTCOMES:,} values; truncate it.")
    return listed
