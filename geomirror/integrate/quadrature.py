"""Adaptive Clenshaw–Curtis quadrature of an array-valued function.

SciPy's `quad_vec` bounds only a norm of the error, and its rules leave the ends of a panel
unsampled, so a jump there passes unseen. Here each entry has its own error, judged from the tail
of a Chebyshev series whose nodes include the ends.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from geomirror.arrays import EPS, Array, all_finite

DEGREE = 16
NODES = chebyshev.chebpts2(DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
WEIGHTS = np.array([2 / (1 - n * n) if n % 2 == 0 else 0 for n in range(DEGREE + 1)]) @ _TO_SERIES
TAIL = _TO_SERIES[-3:]


class Integral(NamedTuple):
    """An integral, its estimated error, and the integral of the magnitude, entry by entry."""

    value: Array
    error: Array
    size: Array
    converged: bool = True


def integrate(
    function: Callable[[Array], Array],
    breaks: Sequence[float],
    rtol: float,
    *,
    splits: int,
    scale: Callable[[Array], Array] = lambda size: size,
) -> Integral:
    """Integrate from the first of `breaks` to the last, halving at most `splits` panels.

    `function` takes the nodes and returns one row for each. The error of each entry is held to
    `rtol` times `scale(size)`.
    """
    panels = [(low, high, _panel(function, low, high)) for low, high in pairwise(breaks)]
    total = np.sum([panel for _, _, panel in panels], axis=0)
    heap: list[tuple[float, int, float, float, Array]] = []
    order = count()
    for remaining in range(splits, -1, -1):
        value, error, size = total
        if not all_finite(size):
            return Integral(value, np.full(np.shape(value), math.inf), size, False)
        allowed = rtol * scale(size) + 1e-300
        converged = bool(np.all(error <= allowed))
        if converged or not remaining:
            break
        for low, high, panel in panels:
            heapq.heappush(heap, (-np.max(panel[1] / allowed), next(order), low, high, panel))
        _, _, low, high, worst = heapq.heappop(heap)
        halves = pairwise((low, (low + high) / 2, high))
        panels = [(a, b, _panel(function, a, b)) for a, b in halves]
        if np.any(worst[2] > 0.9 * size):  # taking it out of the total would lose digits
            total = np.sum([entry[4] for entry in heap] + [panels[0][2], panels[1][2]], axis=0)
        else:
            total = total - worst + panels[0][2] + panels[1][2]
    return Integral(value, np.abs(error) + 8 * EPS * size, size, converged)


def _panel(function: Callable[[Array], Array], low: float, high: float) -> Array:
    half = (high - low) / 2
    values = function(low + half * (NODES + 1))
    flat = values.reshape(len(NODES), -1)
    rows = [WEIGHTS @ flat, np.abs(TAIL @ flat).sum(axis=0), WEIGHTS @ np.abs(flat)]
    return half * np.reshape(rows, (3, *values.shape[1:]))
