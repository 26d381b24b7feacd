"""Finite differences that stay inside the domain and estimate their own error."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from geomirror.arrays import EPS, Array, Shape, all_finite, largest, precision
from geomirror.domains.space import Space
from geomirror.errors import is_too_far

# The first step, relative to the point. It is no power of two, which `precision` relies on.
FIRST_STEP = 0.0093
# Between the steps of one extrapolation. With 2, a fast oscillation could alias on all of them.
RATIO = 2.07
ROUNDS = 30
# Less room than this both ways, relative to the point and to the domain, is no room at all.
BLOCKED = 1e-6
GOAL = 1e-10
# An estimate this good, relative to its size, is signal and not noise.
RESOLVED = 1e-3
# A change in a function that is less than this part of its value is mostly rounding, or noise.
FAINT = 1e-6
# A shorter step overrules the longer ones if it differs from them by this many times the errors.
CLASH = 300


class Estimate(NamedTuple):
    """A computed value, and a bound on the error of each entry."""

    value: Array
    error: Array


def value_or_nan(function: Callable[[Array], Array], w: Array, shape: Shape) -> Array:
    """The function at a point that may be beyond where it is defined."""
    try:
        return function(w)
    except Exception as error:
        if not is_too_far(error):
            raise
        return np.full(shape, math.nan)


def directional(
    function: Callable[[Array], Array],
    w: Array,
    at_w: Array,
    direction: Array,
    space: Space,
    *,
    shrink: float = 1.0,
) -> Estimate:
    """The derivative of `function`, which equals `at_w` at `w`, along a tangent direction.

    Differences are extrapolated, and repeated on ever finer scales until truncation no longer
    dominates. Beside an edge they are one-sided, so that a smooth function keeps a long step.
    Another `shrink` of the first step gives an independent estimate.
    """
    if not direction.any():
        return Estimate(np.zeros(at_w.shape), np.zeros(at_w.shape))
    slope = lambda v: along(function, w, at_w, v, space, shrink=shrink)
    if not _is_blocked(w, direction, space):
        return slope(direction)
    # In a corner both ways are blocked, but the direction is a difference of two that are not.
    center = space.center
    tilt = min(space.reach(center, direction), (largest(center - w)) / largest(direction)) / 2
    tilted, straight = slope(center - w + tilt * direction), slope(center - w)
    return Estimate((tilted.value - straight.value) / tilt, (tilted.error + straight.error) / tilt)


def along(
    function: Callable[[Array], Array],
    w: Array,
    at_w: Array,
    direction: Array,
    space: Space,
    step: float | None = None,
    rounds: int = ROUNDS,
    *,
    shrink: float = 1.0,
) -> Estimate:
    """`directional`, where there is room on one side, from a first `step` of the caller's.

    A caller that gives a step knows the units, and the entries of its function are judged
    together. Otherwise each entry has units of its own, and finds the step that suits it.
    """
    length = largest(direction)
    extent = largest(w[direction != 0]) / length
    ahead, behind = space.reach(w, direction), space.reach(w, -direction)
    longest = max(ahead, behind) / 2
    side = lambda h: 0 if min(ahead, behind) >= 2 * h else 1 if ahead > behind else -1

    @cache
    def sample(t: float) -> Array:
        with np.errstate(all="ignore"):  # a copy, since the function may reuse its array
            return np.array(value_or_nan(function, w + t * direction, at_w.shape))

    def descend(step: float, measure: Callable[[Array], Any]) -> Estimate:
        search = _Search(at_w, measure)
        for done in range(rounds if step > 0 else 0):
            # The last rounds leap to a tiny coordinate's own scale.
            if done == ROUNDS - 2 and extent > 0:
                step = min(step, FIRST_STEP * extent)
            with np.errstate(all="ignore"):
                value, truncation, rounding = _extrapolate(sample, at_w, step, side(step), extent)
                if not done and np.all(measure(truncation + rounding) < GOAL * measure(value)):
                    return Estimate(value, truncation + rounding)
                # A tiny coordinate may have its own scale, so the search goes at least that far.
                search.take(value, truncation, rounding, step, may_stop=not 0 < extent < 10 * step)
            step /= 8
            if not search.open.any() or step < 1e3 * EPS * extent:
                break
        return search.result()

    if step:
        return descend(min(step, longest), largest)
    guess = shrink * min(FIRST_STEP * max(extent, 1 / length), longest)
    near = descend(guess, np.abs)
    change = lambda h: sample((side(h) or 1) * _exact(h, extent)) - at_w
    step = _telling_step(change, at_w, guess, shrink * longest)
    if step == guess:
        return near
    # A long step may cross a kink, so it can only sharpen what the short one found.
    far = descend(step, np.abs)
    return _pick(np.abs(far.value - near.value) + far.error < 2 * near.error, far, near)


def jacobian(function: Callable[[Array], Array], w: Array, at_w: Array, space: Space) -> Estimate:
    """The derivative on the tangent space, with shape `at_w.shape + w.shape`."""
    frame = space.frame(w)
    value, error = np.zeros((2, *at_w.shape, w.size))
    for index, vector in zip(frame.free, frame, strict=True):
        value[..., index], error[..., index] = directional(function, w, at_w, vector, space)
    return Estimate(value, error)


class _Search:
    """The choice among estimates from ever shorter steps, for all entries at once."""

    def __init__(self, at_w: Array, measure: Callable[[Array], Any]) -> None:
        self.measure = measure
        self.level = measure(at_w)
        # The estimates with the least relative error, and the least absolute error.
        self.best = self.surest = Estimate(
            np.full(at_w.shape, math.nan), np.full(at_w.shape, math.inf)
        )
        self.ratio = self.least = np.full(np.shape(self.level), math.inf)
        self.open = np.ones(np.shape(self.level), bool)
        # Whether an estimate has been found whose only error is rounding.
        self.smooth = ~self.open

    def take(
        self, value: Array, truncation: Array, rounding: Array, step: float, *, may_stop: bool
    ) -> None:
        """Weigh one more estimate, and close the entries that no shorter step would improve."""
        estimate = Estimate(value, truncation + rounding)
        size, error, truncated, rounded = map(
            self.measure, (value, estimate.error, truncation, rounding)
        )
        ratio = np.where(size > 0, np.divide(error, size), math.inf)
        usable = np.isfinite(size + error)
        # The step has become too short to change the function.
        spent = (size == 0) & (truncated == 0) & np.isfinite(self.least)
        # A longer step can be smooth and yet blind, as to the log in w − 1e-9·log(w) near 0.
        doubt = error + self.measure(self.best.error)
        clash = self.open & (size > 0) & (self.measure(value - self.best.value) > CLASH * doubt)
        self.ratio = np.where(clash, math.inf, self.ratio)
        self.least = np.where(clash, math.inf, self.least)
        # A growing error is noise if it is faint. If not, it is a feature finer than the step.
        faint = (error * step <= FAINT * self.level) | (self.ratio < 10 * GOAL)
        noisy = (self.ratio < RESOLVED) & (ratio > self.ratio) & faint & may_stop
        past_best = self.smooth & ~(error < self.least / 2)
        self.open &= ~(usable & (spent | noisy | past_best))
        usable &= self.open
        smooth = usable & ((ratio < GOAL) | (truncated <= rounded))
        better = smooth | (usable & (ratio < self.ratio))
        surer = smooth | (usable & (error < self.least))
        self.best, self.ratio = (
            _pick(better, estimate, self.best),
            np.where(better, ratio, self.ratio),
        )
        self.surest = _pick(surer, estimate, self.surest)
        self.least = np.where(surer, error, self.least)
        self.smooth |= smooth
        # A step far too long for a polynomial has no truncation, but the rounding of huge values.
        inflated = rounded * step > 1e3 * EPS * self.level
        self.open &= ~(smooth & ((ratio < GOAL) | ~np.asarray(inflated)))

    def result(self) -> Estimate:
        """The best estimate of each entry that stands out from its error, else the surest."""
        return _pick(self.ratio < RESOLVED, self.best, self.surest)


def _pick(condition: Any, chosen: Estimate, other: Estimate) -> Estimate:
    return Estimate(*(np.where(condition, a, b) for a, b in zip(chosen, other, strict=True)))


def _is_blocked(w: Array, direction: Array, space: Space) -> bool:
    room = lambda point: max(space.reach(point, direction), space.reach(point, -direction))
    here = room(w) / BLOCKED
    return here * largest(direction) <= largest(w) and here < room(space.center)


def _telling_step(
    change: Callable[[float], Array], at_w: Array, guess: float, longest: float
) -> float:
    """`guess`, or if the function barely changes over it, a longer step over which it does."""
    telling = lambda h: not np.all(np.abs(change(h)) <= FAINT * np.abs(at_w))
    if not guess > 0 or telling(guess):
        return guess
    with suppress(Exception):  # the function need not be defined so far away
        for power in range(1, 9):
            step = min(guess * 19.0**power, longest)
            if telling(step):
                return step if all_finite(change(step)) else guess
    return guess


def _exact(step: float, extent: float) -> float:
    """The nearest step that adds to a coordinate of this size without rounding."""
    return (extent + step) - extent or step


def _extrapolate(
    sample: Callable[[float], Array], at_w: Array, step: float, side: int, extent: float
) -> tuple[Array, Array, Array]:
    """Difference quotients extrapolated to the step 0, with their two kinds of error."""
    steps = [_exact(step / RATIO**level, extent) for level in range(5 if side else 3)]
    values = [sample((side or 1) * h) for h in steps]
    if side:
        slopes = [side * (value - at_w) / h for value, h in zip(values, steps, strict=True)]
        slope, truncation = _richardson(slopes, RATIO)
    else:
        pairs = [(value, sample(-h), h) for value, h in zip(values, steps, strict=True)]
        slope, truncation = _richardson([(a - b) / (2 * h) for a, b, h in pairs], RATIO**2)
        # The samples must also predict the value between them, or they straddle something.
        missed = _richardson([(a - at_w) + (b - at_w) for a, b, _ in pairs], RATIO**2)[0]
        truncation = truncation + np.abs(missed) / (4 * steps[-1])
    steepness = np.maximum(np.abs(slope), np.abs(values[-1] - at_w) / steps[-1])
    noise = precision(*values) * (np.abs(values[-1]) + steepness * extent)
    return slope, truncation, (16 if side else 2) * noise / steps[-1]


def _richardson(table: Sequence[Array], ratio: float) -> tuple[Array, Array]:
    """The limit of a sequence whose errors fall by powers of `ratio`, and its last correction."""
    gain = 1.0
    while len(table) > 1:
        gain *= ratio
        coarser = table[-1]
        table = [b + (b - a) / (gain - 1) for a, b in pairwise(table)]
    return table[0], np.abs(table[0] - coarser)
