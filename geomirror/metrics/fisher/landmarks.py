"""Where a density lives: its peaks and the ends of its support.

Quadrature alone sees nothing of a peak that falls between its nodes. The logarithm of the density
still slopes toward the peak from afar, so the peaks are found first, and the panels laid around
them.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from geomirror.arrays import Array

Curve: TypeAlias = Callable[[Array], Array]

# Distances from 1e-150 to 1e300: no scale is preferred.
LADDER = 4.0 ** np.arange(-249, 499)
COARSE = LADDER[1::8]
FINE = 2.0 ** np.arange(-40, 64, 1 / 6)
SHARES = np.linspace(0, 1, 33)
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
    around = np.add.outer(hints, np.concatenate([-COARSE, [0], COARSE]))
    xs = np.unique(np.concatenate([_scan(*interval), around.ravel()]))
    xs = np.concatenate([interval[:1], xs[(interval[0] < xs) & (xs < interval[1])], interval[1:]])
    heights = np.concatenate([[-math.inf], log_p(xs[1:-1]), [-math.inf]])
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


@lru_cache(maxsize=16)
def _scan(low: float, high: float) -> Array:
    """Points at every scale around 0 and each finite end."""
    origins = [0.0, *(end for end in (low, high) if math.isfinite(end))]
    return np.unique(np.add.outer(origins, np.concatenate([FINE, -FINE, COARSE, -COARSE])))


def _grid(first: float, last: float) -> Array:
    """What np.linspace gives, in a fraction of its time."""
    xs = first + (last - first) * SHARES
    xs[-1] = last
    return xs


def _edge(log_p: Curve, inside: float, outside: float) -> float:
    """The first number from `inside` toward `outside` at which there is no density."""
    for _ in range(16):
        xs = _grid(inside, outside)
        dead = 1 + int(np.append(np.isinf(log_p(xs[1:-1])), True).argmax())
        inside, outside = xs[dead - 1], xs[dead]
        if np.nextafter(inside, outside) == outside:
            break
    return float(outside)


def _climb(log_p: Curve, low: float, high: float) -> float:
    """The highest point strictly between `low` and `high`, which may be a kink."""
    for _ in range(30):
        xs = _grid(low, high)
        heights = log_p(xs[1:-1])
        top = int(heights.argmax())
        if not heights[top] - min(heights[max(top - 1, 0)], heights[min(top + 1, 30)]) > 1e-13:
            break
        low, high = xs[top], xs[top + 2]
    return float(xs[top + 1])
