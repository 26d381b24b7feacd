"""The expectation of the squared score, and the checks that it found the whole distribution."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from geomirror.arrays import EPS, Array, Function, all_finite, floats, show
from geomirror.calculus.backend import Era
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.metrics.fisher.counts import sum_counts
from geomirror.metrics.fisher.ends import MOVES
from geomirror.metrics.fisher.quadrature import DIVERGES, Integral, integrate
from geomirror.metrics.fisher.scores import LENGTH, Points, Scores

# How far the probability found may be from 1.
MISSING = 1e-8
ENDLESS = "For counts with no upper end, pass interval=(0, np.inf), discrete=True."
# The share of the information that may be in doubt.
DOUBT = 1e-5


@dataclass
class Information:
    """H(θ) for the vectors of one space, from `log_p(theta, xs)`."""

    log_p: Function
    space: Space
    interval: tuple[float, float] | None
    outcomes: Sequence[Any]
    discrete: bool
    # Products and solves often come several to a point.
    _last: tuple[tuple[int, bytes], Array] | None = field(default=None, init=False)

    def __call__(self, w: Array) -> Array:
        theta, last = floats(w), self._last
        key = Era.current, theta.tobytes()
        if last is None or last[0] != key:
            last = self._last = key, self._matrix(theta)
        return last[1].copy()

    def _matrix(self, theta: Array) -> Array:
        with np.errstate(all="ignore"):
            try:
                information = self._information(theta)
            except MetricError as error:
                raise MetricError(f"at theta = {show(theta)} {error}") from error.__cause__
        # Derivatives along the frame become a gradient in the point's own coordinates.
        units = np.eye(theta.size)[self.space.frame(theta).free]
        lift = np.reshape([self.space.level(theta, unit) for unit in units], units.shape)
        H = lift.T @ information @ lift
        # Off the tangent space H is free; this choice keeps it positive definite.
        C = self.space.normals(theta)
        return H if C is None else H + C.T @ C

    def _information(self, theta: Array) -> Array:
        """H in the domain's frame."""
        if self.interval is None:
            found: Integral | None = self._sum(theta)
        else:
            add_up = sum_counts if self.discrete else integrate
            found = add_up(self.log_p, theta, self.space, self.interval)
        mass = 0.0 if found is None else found.moments[0, 0]
        if found is None or not abs(mass - 1) <= MISSING + min(found.error[0], DOUBT):
            cover = "interval covers" if self.interval else "outcomes cover"
            raise MetricError(
                f"the probability found adds up to {mass:.10g}, not 1. Check that log_prob is "
                f"normalized, that theta is valid, and that {cover} the support; for a peak that "
                f"was missed, narrow the interval.{self._advice()}"
            )
        _vet(found)
        self._look_beyond(found, theta)
        return _without_noise(found.moments[1:, 1:], found.error[1:])

    def _advice(self) -> str:
        return "" if self.interval else f" {ENDLESS}"

    def _look_beyond(self, found: Integral, theta: Array) -> None:
        """Raise if a tail was cut off that has next to no probability, but has information."""
        for xs, widths in self._tails(found):
            try:
                # With more probability than is missing, it is a formula that runs on, not a tail.
                here = self.log_p(theta, xs)
                mass = widths @ np.exp(here)
                if not 0 < mass <= 2 * abs(1 - found.moments[0, 0]) + 4 * EPS:
                    continue
                scores = Scores(self.log_p, theta, self.space, xs, widths / mass, here)
                rows = scores.rows(xs, here).value
            except Exception:  # log_prob need not be defined out there
                continue
            if np.any(widths @ rows[:, 1:] ** 2 > DOUBT * np.diag(found.moments)[1:]):
                raise MetricError(
                    f"part of the information lies at x = {xs[0]:.6g} and beyond, though almost "
                    "no probability does. Widen the interval, or list more outcomes."
                    + self._advice()
                )

    def _tails(self, found: Integral) -> Iterator[tuple[Points, Array]]:
        """Points past each end of the interval or of a run of counts, with their widths."""
        if self.interval is not None and self.discrete:
            for end, side in zip(self.interval, (-1, 1), strict=True):
                if math.isfinite(end):
                    yield end + side * np.arange(1, 9), np.ones(8)
        elif self.interval is not None:
            distances = np.ptp(found.xs) * 2.0 ** np.arange(-40, 1, 0.5)
            for end, side in zip(self.interval, (-1, 1), strict=True):
                if math.isfinite(end):
                    yield end + side * distances, np.gradient(distances)
        elif len(self.outcomes) > 2 and all(isinstance(x, int | np.integer) for x in self.outcomes):
            yield max(self.outcomes) + np.arange(1, 9), np.ones(8)

    @cached_property
    def _table(self) -> Points:
        return np.fromiter(self.outcomes, object, len(self.outcomes))

    def _sum(self, theta: Array) -> Integral:
        """The moments over the outcomes, which may be any objects and so go by their indices."""
        indices, weights = np.arange(len(self.outcomes)), np.ones(len(self.outcomes))
        log_p = lambda at, chosen: self.log_p(
            at, self.outcomes if chosen is indices else self._table[chosen].tolist()
        )
        here = log_p(theta, indices)
        scores = Scores(log_p, theta, self.space, indices, weights, here)
        rows, errors = scores.rows(indices, here)
        error = (errors * (2 * np.abs(rows) + errors)).sum(axis=0)
        return Integral(rows.T @ rows, error, scores, indices, weights)


def _without_noise(H: Array, error: Array) -> Array:
    """H with 0 for each eigenvalue that the errors of the scores alone could have made.

    H is a sum of squares, so along a null direction it holds only the squares of those errors.
    """
    size = np.sqrt(H.diagonal())
    unit = np.where(size > 0, size, 1.0)
    values, vectors = np.linalg.eigh(H / (unit[:, None] * unit))
    doubt = np.where(size > 0, error / unit**2, 0.0)
    real = values > (doubt @ np.abs(vectors)) ** 2 + 64 * EPS * values.max(initial=0)
    if real.all():
        return H
    root: Array = size[:, None] * vectors[:, real] * np.sqrt(values[real])
    return root @ root.T


def _vet(found: Integral) -> None:
    """Raise unless the moments hold all of the information, and it is finite."""
    moments, error, scores, xs, weights = found
    if not all_finite(moments):
        raise MetricError(DIVERGES)
    diagonal = moments.diagonal()
    spread = np.sqrt(diagonal[1:])
    here = scores.log_p(xs)
    for variation, speed in zip(scores.variations, spread, strict=True):
        step = variation.step
        if not LENGTH / 8 <= step * speed <= 4 * LENGTH:  # the rough rule may have misled it
            step = variation.natural_step(xs, weights, here)
        # Hellinger's chord is never longer than Fisher's arc, unless probability moves in a way
        # that the score does not show. Then it shrinks only like √h, so a short step tells.
        h = max(1e-5 * min(step, LENGTH / speed), 4 * variation.shortest)
        if variation.chord(h, xs, weights, here) > 4 * h * speed + 1e-10:
            raise MetricError(MOVES)
    if not spread.any() and not any(
        by.chord(by.step, xs, weights, here) for by in scores.variations
    ):
        raise MetricError("log_prob does not depend on theta, its first argument, at all.")
    if not ((error <= DOUBT * diagonal) | (diagonal == 0)).all():
        raise MetricError(DIVERGES)
    if not (np.abs(moments[0, 1:]) <= DOUBT * spread).all():
        raise MetricError(
            f"the score has mean {show(moments[0, 1:])}, not 0. Either log_prob lacks a "
            "normalizing term, or theta moves probability to where none was found; if theta must "
            "sum to 1, pass domain=Simplex()."
        )
