"""The last stretch before an end of the support, where x cannot be told from the end.

At a distance t the density is continued as a power of t, and the score as a sum of 1, log t, t
and, if the end moves with θ, 1/t. Their moments have closed forms.
"""

import numpy as np
from scipy.special import factorial

from geomirror.arrays import Array
from geomirror.errors import MetricError
from geomirror.metrics.fisher.scores import Scores, Variation

# The terms are Lᵏ·exp(−rL), for L = log(gap/t); these are their k and r.
LOGS, RATES = np.array([0, 1, 0, 0]), np.array([0, 0, 1, -1])
# Nearer than this share of the width, the steps that stay clear of a moving end drown in rounding.
NEAREST = 1e-7
# A density that is computed as a difference is cut off by rounding below this, in mass.
ROUNDED = 1e-13
MOVES = (
    "the support moves with theta, or the density has a jump that does, so there is no finite "
    "Fisher information. Fix that parameter, or smooth the edge."
)


class End:
    """An end at `x`, with the support on its `side` and the bulk at the distance `width`.

    Attributes
    ----------
    gap : float
        How near to the end quadrature goes.
    """

    def __init__(self, x: float, side: int, width: float, scores: Scores) -> None:
        self.x, self.side, self.width, self.scores = x, side, width, scores
        gap = max(2**12 * float(np.spacing(abs(x))), 1e-9 * min(width, abs(x)), 1e-150)
        self.moves = np.array(
            [self._is_moved(by, max(gap, NEAREST * width)) for by in scores.variations]
        )
        self.gap = max(gap, NEAREST * width) if self.moves.any() else gap

    def _is_moved(self, by: Variation, gap: float) -> bool:
        """Whether a step one way takes support away here, and a step the other way adds some.

        The first alone may mean only that θ has become invalid, as with a negative weight.
        """
        inside = self.x + self.side * np.array([gap, self.width])
        outside = np.array([self.x - self.side * gap])
        for h in (by.step, -by.step):
            near, far = by.moved(h, inside)
            if np.isinf(near) and np.isfinite(far):
                try:
                    before, after = self.scores.log_p(outside)[0], by.moved(-h, outside)[0]
                except Exception:  # log_prob need not be defined outside the interval
                    return True
                return bool(np.isinf(before) and (np.isfinite(after) or not by.has_room(-h)))
        return False

    def at(self, gaps: float) -> float:
        """The point so many gaps inside."""
        return self.x + self.side * self.gap * gaps

    def is_cliff(self) -> bool:
        """Whether the end moves while the density beside it is more than rounding."""
        if not self.moves.any():
            return False
        near, far = self.scores.log_p(np.array([self.at(1), self.at(4)]))
        return bool(np.exp(near) * self.width > ROUNDED and far - near < np.log(2))

    def moments(self, gaps: float) -> Array:
        """∫ rowᵀrow between the end and `at(gaps)`."""
        xs = np.array([self.at(gaps * 4**k) for k in range(4)])
        rows = self.scores.rows(xs).value
        if not rows[:, 0].all():
            return np.zeros((rows.shape[1],) * 2)
        t = np.abs(xs - self.x)
        L = np.log(t[0] / t)[:, None]
        terms = L**LOGS * np.exp(-RATES * L)
        level, slope, tilt = np.linalg.solve(terms[:3, :3], 2 * np.log(rows[:3, 0]))
        decay = 1 - slope
        if self.moves.any() and decay < 2.001:
            raise MetricError(MOVES)
        if decay <= 0:
            raise MetricError(f"the density cannot be integrated up to x = {self.x:g}.")

        scores = rows / rows[:, :1]
        used = 4 if self.moves.any() else 3
        weights = np.zeros((used, rows.shape[1]))
        weights[:3] = np.linalg.solve(terms[:3, :3], scores[:3])
        if self.moves.any():
            moving = np.append(False, self.moves)
            weights[:, moving] = np.linalg.solve(terms, scores[:, moving])
        k, r = (np.add.outer(part[:used], part[:used]) for part in (LOGS, RATES))
        gram = factorial(k) * ((decay + r) ** -(k + 1.0) + tilt * (decay + r + 1) ** -(k + 1.0))
        moments: Array = t[0] * np.exp(level) * weights.T @ gram @ weights
        return moments
