"""ψ and ∇ψ where H = diag(hᵢ(wᵢ)): one integral for each coordinate.

Each coordinate takes panels of its own length, yet one evaluation of H serves them all. So d
narrow peaks cost no more than one, and a peak that has been crossed is never crossed again.
"""

from bisect import bisect_left, bisect_right, insort
from operator import itemgetter

import numpy as np

from geomirror.analysis.hessian.separable import diagonal_at
from geomirror.analysis.recover.ruler import Ruler
from geomirror.arrays import Array
from geomirror.integrate.quadrature import NODES, TAIL, WEIGHTS
from geomirror.metrics.geometry import Geometry

SHARES = (NODES[:, None] + 1) / 2
ROUNDS = 2000
POSITION = itemgetter(0)


class Coordinates:
    """A state has three rows: each wᵢ, ψᵢ′(wᵢ) and ψᵢ(wᵢ).

    None is the answer where this way fails, as on an edge where H is infinite.
    """

    def __init__(self, geometry: Geometry, ruler: Ruler) -> None:
        self.geometry, self.ruler = geometry, ruler
        # For each coordinate, its states at the ends of the panels so far, in order.
        self.knots = [[(start, 0.0, 0.0)] for start in ruler.base.tolist()]
        self.last = _at_rest(ruler.base)
        self.hopeless = False

    def at(self, w: Array) -> Array | None:
        """The state at `w`."""
        if not np.array_equal(w, self.last[0]):
            # From the knot on the side of the base all terms have one sign, and nothing cancels.
            starts = [
                knots[bisect_right(knots, x, key=POSITION) - 1]
                if x >= base
                else knots[min(bisect_left(knots, x, key=POSITION), len(knots) - 1)]
                for knots, x, base in zip(self.knots, w, self.ruler.base, strict=True)
            ]
            if (state := self._march(np.array(starts).T, w, record=True)) is None:
                return None
            self.last = state
        return self.last

    def divergence(self, x: Array, y: Array) -> float | None:
        """D_ψ(x, y), which is the potential with the base y."""
        state = self._march(_at_rest(y), x, record=False)
        return None if state is None else float(state[2].sum())

    def _march(self, state: Array, end: Array, *, record: bool) -> Array | None:
        if self.hopeless or diagonal_at(self.geometry, end) is None:
            return None
        base = self.ruler.base
        step = longest = self.ruler.panel(np.maximum(np.abs(end - base), np.abs(state[0] - base)))
        for _ in range(ROUNDS):
            here, slope, value = state
            if np.array_equal(here, end):
                return state
            there = np.where(np.abs(end - here) <= step, end, here + np.sign(end - here) * step)
            if np.any((there == here) & (here != end)):
                return None
            if (h := self._entries(here, there)) is None:
                return None
            width = there - here
            rise, bend = width / 2 * (WEIGHTS @ h), width / 2 * (WEIGHTS @ ((1 - SHARES) * h))
            error = np.abs(width / 2) * np.abs(TAIL @ h).sum(axis=0)
            allowed = self.ruler.rtol * np.abs(slope + rise)
            good = error <= allowed
            state = np.where(good, [there, slope + rise, value + width * (slope + bend)], state)
            for i in np.flatnonzero(good & (there != end) & record):
                insort(self.knots[i], tuple(state[:, i].tolist()))
            growth = np.where(good, np.where(error < allowed / 1e3, 2.0, 1.0), 0.35)
            step = np.minimum(growth * np.abs(width), longest)
        self.hopeless = True  # H is too rough, and would be so again
        return None

    def _entries(self, here: Array, there: Array) -> Array | None:
        """The diagonal at the nodes of each coordinate's panel."""
        nodes = (1 - SHARES) * here + SHARES * there
        rows = []
        for node in nodes.clip(np.minimum(here, there), np.maximum(here, there)):
            if (h := diagonal_at(self.geometry, node)) is None:
                return None
            rows.append(h)
        return np.array(rows)


def _at_rest(w: Array) -> Array:
    return np.vstack([w, np.zeros((2, w.size))])
