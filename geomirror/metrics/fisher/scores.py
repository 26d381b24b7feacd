"""The score at each x, by differences with a step of its own.

One step cannot serve every x: in a far tail, or beside an end that moves, log p bends on a scale
many orders below that of the bulk, and much of the information may be there.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geomirror.arrays import EPS, Array, largest
from geomirror.calculus.differences import Estimate
from geomirror.domains.space import Space

# Values of x, or indices of outcomes.
Points: TypeAlias = NDArray[Any]
LogProb: TypeAlias = Callable[[Array, Points], Array]

# Steps are powers of two, so that θ ± h is exact however far θ is from 0.
RATIO = 4.0
# By how much each order of error falls with the step, in the mean of the two slopes, in each of
# them, and in their difference.
GAINS = [RATIO ** np.array([[2 * k], [k], [k], [2 * k - 1]]) for k in range(1, 5)]
LEVELS = 250
GOAL = 1e-11
# An estimate this good is signal, so a worse one after it is noise.
RESOLVED = 1e-6
# The first step is about this long in the metric itself, which has no units.
LENGTH = 0.1
# The shares of that step in the stencil which is tried first, and the error that it may leave.
STENCIL = (1 / 8, -1 / 8, 1 / 32, -1 / 32, 1 / 128, -1 / 128)
SMOOTH = 1e-10


def _stencil_weights() -> Array:
    """Rows that take changes of log p to the slope, its last correction, and the size of a kink."""
    t = np.array(STENCIL)
    fit = lambda *terms: np.linalg.inv(np.column_stack(terms))
    slope, kink = fit(t, np.abs(t), t**2, t**3, t**4, t**5)[:2]
    rougher = np.append([0, 0], fit(*(t[2:] ** k for k in range(1, 5)))[0])
    return np.array([slope, slope - rougher, kink])


WEIGHTS = _stencil_weights()


class Variation:
    """The family along one direction of θ.

    `xs` and `weights` are a rough quadrature rule, and `here` is log p at its nodes.
    """

    def __init__(
        self, log_p: LogProb, theta: Array, direction: Array, space: Space, xs: Points,
        weights: Array, here: Array,
    ) -> None:  # fmt: skip
        self.log_p, self.theta, self.direction = log_p, theta, direction
        self.room = {side: space.reach(theta, side * direction) for side in (1, -1)}
        self.size = largest(theta[direction != 0])
        self.shortest = max(math.ulp(self.size), 1e-200)
        self.step = self.natural_step(xs, weights, here)

    def has_room(self, h: float) -> bool:
        """Whether a step `h` stays inside the domain."""
        return abs(h) < self.room[1 if h > 0 else -1]

    def moved(self, h: float, xs: Points) -> Array:
        """log p after a step `h`, which is −∞ if that leaves the domain."""
        if not self.has_room(h):
            return np.full(len(xs), -math.inf)
        return self.log_p(self.theta + h * self.direction, xs)

    def chord(self, h: float, xs: Points, weights: Array, here: Array) -> float:
        """2‖√p(θ ± h) − √p(θ)‖ on the worse side that has a distribution; NaN if neither has."""
        sides = np.array([self.moved(h, xs), self.moved(-h, xs)])
        squares = (np.exp(sides / 2) - np.exp(here / 2)) ** 2 @ weights
        return 2 * math.sqrt(max(squares[np.isfinite(sides).any(axis=1)].tolist() or [math.nan]))

    def scores(self, xs: Points, here: Array) -> Estimate:
        """The score at each x: by one stencil where log p is smooth, and by a search elsewhere."""
        h = self.step
        if h * STENCIL[-2] < self.shortest or h * STENCIL[0] >= min(self.room.values()):
            return self._search(xs, here)
        changes = np.array([self.moved(h * share, xs) for share in STENCIL]) - here
        terms = WEIGHTS @ changes / h
        value, (size, correction, kink) = terms[0], np.abs(terms)
        error = correction + kink + (1 + np.abs(here)) * (2 * EPS / (h * STENCIL[-2]))
        smooth = error < SMOOTH * (size + LENGTH / h)
        if not smooth.all():
            value[~smooth], error[~smooth] = self._search(xs[~smooth], here[~smooth])
        return Estimate(value, error)

    def _search(self, xs: Points, here: Array) -> Estimate:
        """The best of the central, forward and backward extrapolations at each x."""
        value, error = np.zeros(len(xs)), np.full(len(xs), math.inf)
        best = error.copy()
        active, h, typical = np.arange(len(xs)), self.step, LENGTH / self.step
        table: list[Array] = []
        for _ in range(LEVELS):
            ahead, behind = ((self.moved(t, xs[active]) - here[active]) / t for t in (h, -h))
            row = [np.array([(ahead + behind) / 2, ahead, behind, (ahead - behind) / 2])]
            for coarser, gain in zip(table, GAINS, strict=False):
                row.append(row[-1] + (row[-1] - coarser) / (gain - 1))
            rounding = 2 * EPS * (1 + np.abs(here[active])) / h
            going = np.ones(len(active), bool)
            if table:
                finer = np.array(row[1:])
                changes = np.abs(finer - table[: len(GAINS)])
                # Slopes that do not meet straddle a kink, however well their mean settles.
                changes[:, 0] += np.abs(finer[:, 3])
                values = finer[:, :3].reshape(-1, len(active))
                errors = changes[:, :3].reshape(values.shape) + rounding
                ratios = np.fmin(errors / (np.abs(values) + typical), math.inf)  # NaN becomes ∞
                pick = ratios.argmin(axis=0), np.arange(len(active))
                better = ratios[pick] < best[active]
                for kept, new in ((value, values), (error, errors), (best, ratios)):
                    kept[active[better]] = new[pick][better]
                noisy = (~better & (best[active] < RESOLVED)) | (rounding > error[active] / RATIO)
                going = (best[active] > GOAL) & ~(noisy & (best[active] < 1e3 * RESOLVED))
            table, h = row, h / RATIO
            if not going.all():
                active, table = active[going], [entry[:, going] for entry in row]
            if not len(active) or h < self.shortest:
                break
        return Estimate(value, error)

    def natural_step(self, xs: Points, weights: Array, here: Array) -> float:
        """A step of about `LENGTH`, or the longest that there is room for."""
        low = math.log2(self.shortest) + 6
        high = math.floor(math.log2(min(max(*self.room.values(), 1e-300) / 2, 1e100)))
        # A parameter below 1 may be a small scale, or a location that happens to be near 0.
        scale = math.log2(self.size or 1.0)
        power = math.floor(min(max(scale - 4, min(scale - 1, -4)), high))
        before, shorter = power, 0.0
        for _ in range(40):
            chord = self.chord(2.0**power, xs, weights, here)
            if LENGTH / 4 <= chord <= 2 * LENGTH:
                break
            # The family has run into a limit, and longer steps would see only its asymptote.
            if power >= before + 4 and 1e-6 < shorter <= chord < min(3 * shorter, LENGTH):
                return 2.0**before
            before, shorter = power, chord
            low, high = (power + 1, high) if chord < LENGTH else (low, power - 1)
            if low > high:
                break
            # A chord levels off near 1, and then says only that the step is too long.
            leap = math.log2(LENGTH / max(chord, 1e-12)) if chord < 0.5 else -6
            # A rare event's chord grows exponentially, and a long leap would pass into overflow.
            leap = min(leap, 4) if chord > 1e-12 else leap
            power = min(max(power + round(leap), math.floor(low)), high)
        return 2.0**power


class Scores:
    """The family at one θ, varied along each direction of the domain's frame."""

    def __init__(
        self, log_p: LogProb, theta: Array, space: Space, xs: Points, weights: Array, here: Array
    ) -> None:
        self.log_p = lambda xs: log_p(theta, xs)
        self.variations = [
            Variation(log_p, theta, vector, space, xs, weights, here)
            for vector in space.frame(theta)
        ]

    def rows(self, xs: Points, here: Array | None = None) -> Estimate:
        """√p·(1, score) at each x, so that Σ rowᵀrow holds the mass, the mean score and H.

        `here` is log p at `xs`, if the caller has it.
        """
        here = self.log_p(xs) if here is None else here
        root = np.exp(here / 2)
        alive: Any = slice(None)
        if not root.all():
            alive = root > 0
            xs, here = xs[alive], here[alive]
        value, error = np.zeros((2, 1 + len(self.variations), len(root)))
        value[0] = 1
        if len(xs):
            for j, variation in enumerate(self.variations, 1):
                value[j, alive], error[j, alive] = variation.scores(xs, here)
        return Estimate((root * value).T, (root * error).T)
