"""Finite differences that stay inside the domain and estimate their own error."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geomirror.arrays import EPS, Array, Shape, all_finite, largest, precision
from geomirror.domains import Domain
from geomirror.errors import is_too_far

# The first step, relative to the point. It is no power of two, which `precision` relies on.
FIRST_STEP = 0.0093
# Between the steps of one extrapolation. With 2, a fast oscillation could alias on all of them.
RATIO = 2.07
ROUNDS = 30
# Less room than this, both ways, is no room for a difference.
BLOCKED = 1e-6
GOAL = 1e-10
# An estimate this good, relative to its size, is signal and not noise.
RESOLVED = 1e-3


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
    function: Callable[[Array], Array], w: Array, at_w: Array, direction: Array, domain: Domain
) -> Estimate:
    """The derivative of `function`, which equals `at_w` at `w`, along a tangent direction.

    Differences are extrapolated, and repeated on ever finer scales until truncation no longer
    dominates. Beside an edge they are one-sided, so that a smooth function keeps a long step.
    """
    if not direction.any():
        return Estimate(np.zeros(at_w.shape), np.zeros(at_w.shape))
    reach = max(domain._reach(w, direction), domain._reach(w, -direction))
    inward = domain._center(w.shape) - w if reach * largest(direction) < BLOCKED else None
    if inward is None or largest(inward) < BLOCKED:
        return along(function, w, at_w, direction, domain)
    # In a corner both ways are blocked, but the direction is a difference of two that are not.
    tilt = min(domain._reach(w + inward, direction), 1.0) / 2
    tilted = along(function, w, at_w, inward + tilt * direction, domain)
    straight = along(function, w, at_w, inward, domain)
    return Estimate((tilted.value - straight.value) / tilt, (tilted.error + straight.error) / tilt)


def along(
    function: Callable[[Array], Array],
    w: Array,
    at_w: Array,
    direction: Array,
    domain: Domain,
    step: float | None = None,
    rounds: int = ROUNDS,
) -> Estimate:
    """`directional`, where there is room on one side, from a first `step` of the caller's."""
    length = largest(direction)
    extent = largest(w[direction != 0]) / length
    ahead, behind = domain._reach(w, direction), domain._reach(w, -direction)
    step = min(step or FIRST_STEP * max(extent, 1 / length), max(ahead, behind) / 2)

    sample = lambda t: value_or_nan(function, w + t * direction, at_w.shape)

    best = surest = Estimate(np.full(at_w.shape, math.nan), np.full(at_w.shape, math.inf))
    best_ratio = math.inf
    for _ in range(rounds):
        side = 0 if min(ahead, behind) >= 2 * step else 1 if ahead > behind else -1
        value, truncation, rounding = _extrapolate(sample, at_w, step, side, extent)
        if all_finite(value):
            estimate = Estimate(value, truncation + rounding)
            size, error = largest(value), largest(estimate.error)
            if size == 0 and not truncation.any() and math.isfinite(largest(surest.error)):
                break  # the step has become too short to change the function
            ratio = error / size if size else math.inf
            # A tiny coordinate may have its own scale, so the search goes at least that far down.
            if best_ratio < RESOLVED and ratio > best_ratio and not 0 < extent < 10 * step:
                break
            if ratio < GOAL or largest(truncation) <= largest(rounding):
                return estimate
            if ratio < best_ratio:
                best, best_ratio = estimate, ratio
            if error < largest(surest.error):
                surest = estimate
        step /= 8
        if step < 1e3 * EPS * extent:
            break
    return best if best_ratio < RESOLVED else surest


def jacobian(function: Callable[[Array], Array], w: Array, at_w: Array, domain: Domain) -> Estimate:
    """The derivative on the tangent space, with shape `at_w.shape + w.shape`."""
    frame = domain._frame(w)
    value, error = np.zeros((2, *at_w.shape, w.size))
    for index, vector in zip(frame.free, frame, strict=True):
        value[..., index], error[..., index] = directional(
            function, w, at_w, vector.reshape(w.shape), domain
        )
    shape = at_w.shape + w.shape
    return Estimate(value.reshape(shape), error.reshape(shape))


def disagreement(
    function: Callable[[Array], Array], w: Array, product: Callable[[Array], Array], domain: Domain
) -> tuple[Array, Array] | None:
    """Check a claimed derivative, `product(direction)`, along a fixed generic direction.

    Returns the claimed and the measured values if they differ beyond doubt.
    """
    scale = np.minimum(domain._room(w), np.maximum(np.abs(w), 1.0))
    frame = domain._frame(w)
    weights = np.random.default_rng(0).uniform(0.5, 1.5, frame.dim)
    weights[1::2] *= -1
    direction = frame.extend(weights * scale.ravel()[frame.free]).reshape(w.shape)
    if not direction.any():
        return None
    measured, error = directional(function, w, function(w), direction, domain)
    claimed = product(direction)
    allowed = 100 * largest(error) + 1e-3 * max(largest(measured), largest(claimed))
    return (claimed, measured) if largest(claimed - measured) > allowed else None


def _extrapolate(
    sample: Callable[[float], Array], at_w: Array, step: float, side: int, extent: float
) -> tuple[Array, Array, Array]:
    """Difference quotients extrapolated to the step 0, with their two kinds of error."""
    steps = [step / RATIO**level for level in range(5 if side else 3)]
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
    noise = precision(*values) * (np.abs(values[-1]) + np.abs(slope) * extent)
    return slope, truncation, (16 if side else 2) * noise / steps[-1]


def _richardson(table: Sequence[Array], ratio: float) -> tuple[Array, Array]:
    """The limit of a sequence whose errors fall by powers of `ratio`, and its last correction."""
    gain = 1.0
    while len(table) > 1:
        gain *= ratio
        coarser = table[-1]
        table = [b + (b - a) / (gain - 1) for a, b in pairwise(table)]
    return table[0], np.abs(table[0] - coarser)
