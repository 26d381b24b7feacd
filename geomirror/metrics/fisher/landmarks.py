"""Where a density lives: its peaks and the ends of its support.

Quadrature alone sees nothing of a peak that falls between its nodes. The logarithm of the density
still slopes toward the peak from afar, so the peaks are found first, and the panels laid around
them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from geomirror.arrays import Array

Curve: TypeAlias = Callable[[Array], Array]

# Distances from 1e-150 to 1e300: no scale is preferred.
LADDER = 4.0 ** np.arange(-249, 499)
COARSE = LADDER[1::8]
FINE = 2.0 ** np.arange(-40, 64, 1 / 6)
PEAKS = 12
# A density that stops this far out has overflowed, and has no edge worth finding.
OVERFLOW = 1e100


class Landmarks(NamedTuple):
    """The ends of the support, and the highest peaks between them."""

    low: float
    high: float
    peaks: list[float]


def find_landmarks(log_p: Curve, interval: tuple[float, float], hints: Array) -> Landmarks | None:
    """Scan outward from 0, the interval's ends and `hints`. None if no density is met."""
    origins = [0.0, *(end for end in interval if math.isfinite(end))]
    parts = [origin + side * FINE for origin in origins for side in (1, -1)]
    parts += [origin + side * COARSE for origin in (*origins, *hints) for side in (1, -1)]
    xs = np.unique(np.concatenate([*parts, hints]))
    xs = np.concatenate([interval[:1], xs[(interval[0] < xs) & (xs < interval[1])], interval[1:]])
    heights = np.pad(log_p(xs[1:-1]), 1, constant_values=-math.inf)
    alive = np.flatnonzero(np.isfinite(heights))
    if not len(alive):
        return None
    first, last = alive[0], alive[-1]
    low, high = (
        end if xs[out] == end or abs(xs[inner]) > OVERFLOW else _edge(log_p, xs[inner], xs[out])
        for end, inner, out in zip(interval, (first, last), (first - 1, last + 1), strict=True)
    )

    # Rounding ripples a plateau, so heights that nearly agree count as one run.
    levels = np.round(heights, 6)
    starts = np.flatnonzero(np.append(True, levels[1:] != levels[:-1]))
    runs = levels[starts]
    tops = 1 + np.flatnonzero((runs[1:-1] > runs[:-2]) & (runs[1:-1] > runs[2:]))
    tops = tops[np.argsort(-runs[tops])][:PEAKS]
    xs = np.clip(xs, max(low, -LADDER[-1]), min(high, LADDER[-1]))
    peaks = [_climb(log_p, xs[starts[i] - 1], xs[starts[i + 1]]) for i in tops]
    return Landmarks(low, high, peaks)


def _edge(log_p: Curve, inside: float, outside: float) -> float:
    """The first number from `inside` toward `outside` at which there is no density."""
    for _ in range(16):
        xs = np.linspace(inside, outside, 33)
        dead = 1 + int(np.append(np.isinf(log_p(xs[1:-1])), True).argmax())
        inside, outside = xs[dead - 1], xs[dead]
        if np.nextafter(inside, outside) == outside:
            break
    return float(outside)


def _climb(log_p: Curve, low: float, high: float) -> float:
    """The highest point strictly between `low` and `high`, which may be a kink."""
    for _ in range(30):
        xs = np.linspace(low, high, 33)
        heights = log_p(xs[1:-1])
        top = int(heights.argmax())
        if not heights[top] - heights[[max(top - 1, 0), min(top + 1, 30)]].min() > 1e-13:
            break
        low, high = xs[top], xs[top + 2]
    return float(xs[top + 1])
