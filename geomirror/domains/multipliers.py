"""Newton's method on the multipliers of Cw = c, where each coordinate follows its own dual.

Projection, the entropy's mirror step and the search for a centre are all this: move z along
the rows of C until x(z) meets the equalities. That minimizes a convex function of the
multipliers, whose gradient is Cx − c and whose Hessian is C·diag(dx/dz)·Cᵀ.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from geomirror.arrays import EPS, TINY, Array, all_finite, largest
from geomirror.domains.equalities import WELL_POSED, Equalities, cholesky

# From a warm start this many iterations are plenty, and a cold one is better off with stages.
WARM, COLD = 20, 400
# Each stage goes this many times farther from the centre than the last.
STRIDE = 4.0
# A line search tries at most this many lengths.
TRIALS = 60


class Response(Protocol):
    """An increasing map from z to x, entry by entry."""

    def point(self, z: Array) -> Array:
        """x(z)."""

    def slope(self, z: Array, x: Array) -> Array:
        """dx/dz."""

    def rounding(self, z: Array, x: Array) -> Array:
        """The error of x, in units of EPS."""

    def unit(self, z: Array) -> float:
        """A change in z over which the slope can be trusted."""


class Clip(NamedTuple):
    """The projection on a box."""

    lower: Array
    upper: Array

    def point(self, z: Array) -> Array:
        return np.clip(z, self.lower, self.upper)

    def slope(self, z: Array, x: Array) -> Array:
        return 1.0 * (x == z)

    def rounding(self, z: Array, x: Array) -> Array:
        return np.abs(x) + 1e-3 * largest(x)

    def unit(self, z: Array) -> float:
        return largest(self.point(z)) or largest(z) or 1.0


class Exponential:
    """Weights from their logarithms."""

    def point(self, z: Array) -> Array:
        return np.exp(z)

    def slope(self, z: Array, x: Array) -> Array:
        return x

    def rounding(self, z: Array, x: Array) -> Array:
        return x * (1 + np.minimum(np.abs(z), 750) / 4) + TINY / EPS

    def unit(self, z: Array) -> float:
        return 1.0


class Squash:
    """A smooth map onto the inside of a box, which takes 0 to about `size` from its edge."""

    def __init__(self, lower: Array, upper: Array, size: float) -> None:
        self.lower, self.upper, self.size = lower, upper, size
        self.low, self.high = np.isfinite(lower), np.isfinite(upper)
        self.both = self.low & self.high

    def point(self, z: Array) -> Array:
        # Measured from the nearer bound, so that a small distance keeps its digits.
        rising = np.where(self.both, z < 0, self.low)
        gap = (self.upper - self.lower) * expit(-np.abs(z))
        gap = np.where(self.both, gap, self.size * np.exp(np.where(rising, z, -z)))
        bounded = np.where(rising, self.lower + gap, self.upper - gap)
        return np.where(self.low | self.high, bounded, self.size * z)

    def slope(self, z: Array, x: Array) -> Array:
        slope = 1 / (1 / (x - self.lower) + 1 / (self.upper - x))
        return np.where(self.low | self.high, slope, self.size)

    def rounding(self, z: Array, x: Array) -> Array:
        return np.abs(x) + self.slope(z, x) * (1 + np.abs(z))

    def unit(self, z: Array) -> float:
        return 1.0


def balance(
    equalities: Equalities, response: Response, z: Array, iterations: int = COLD
) -> Array | None:
    """z + Cᵀλ such that its x meets the equalities to rounding; None if none was found."""
    with np.errstate(all="ignore"):
        x, radius, previous = response.point(z), 10 * response.unit(z), math.inf
        for _ in range(iterations):
            miss = equalities.miss(x)
            noise = EPS * equalities.terms(response.rounding(z, x)) + TINY
            if not all_finite(miss):
                return None
            error = np.max(np.abs(miss) / noise, initial=0.0)
            if error <= 4 or previous / 2 < error <= 1e3:
                return z
            move, direction = _newton(equalities, response.slope(z, x), miss, noise, radius)
            length, x = _search(equalities, response, z, direction, move, miss, noise)
            if not 0 < length < 2.0 ** (TRIALS - 1):  # it is stuck, or falls without end
                return None
            z, previous = z + length * direction, error
            radius *= min(max(2 * length, 0.1), 10.0)
    return None


def balance_from_afar(
    equalities: Equalities, response: Response, z: Array, center: Array
) -> Array | None:
    """`balance` for any z, by stages from the dual point of the set's centre if need be."""
    if (found := balance(equalities, response, z, WARM)) is not None or not all_finite(z):
        return found
    distance = largest(z - center) / response.unit(center)
    stages = math.ceil(math.log(max(distance, 1.0), STRIDE))
    offset = (z - center) / STRIDE**stages
    for _ in range(stages + 1):
        if (found := balance(equalities, response, center + offset)) is None:
            break
        offset = STRIDE * (found - center)
    return found


def _newton(
    equalities: Equalities, slopes: Array, miss: Array, noise: Array, radius: float
) -> tuple[Array, Array]:
    """The move of the multipliers, and that of z."""

    def damped(rows: Equalities, miss: Array, noise: Array) -> tuple[Array, float]:
        # Where slopes vanish, the damping keeps each multiplier's move near the radius.
        gram = rows.gram(slopes)
        gram[np.diag_indices_from(gram)] += np.maximum(np.abs(miss), noise) / radius
        solve, conditioning = cholesky(gram)
        return -solve(miss), conditioning

    move, conditioning = damped(equalities, miss, noise)
    if conditioning > WELL_POSED or not isinstance(equalities.rows, np.ndarray):
        return move, equalities.columns @ move
    # Columns in very different units make rows nearly dependent, which their echelon form is not.
    echelon = equalities.echelon(np.sqrt(slopes / (slopes.max() or 1.0)) + 1e-100)
    graded, E = Equalities(equalities.solved(echelon), equalities.targets), echelon.combinations
    move = damped(graded, E @ miss, np.abs(E) @ noise)[0]
    return move @ E, graded.columns @ move


def _search(
    equalities: Equalities,
    response: Response,
    z: Array,
    direction: Array,
    move: Array,
    miss: Array,
    noise: Array,
) -> tuple[float, Array]:
    """A length near the minimum along the move, and x there, by slopes: values lose digits."""
    descent, doubt = -(move @ miss), 4 * np.abs(move) @ noise
    short, long, length = 0.0, math.inf, 1.0
    for _ in range(TRIALS):
        x = response.point(z + length * direction)
        slope = move @ equalities.miss(x)
        if -0.25 * descent - doubt <= slope <= 0.05 * descent + doubt:
            return length, x
        short, long = (length, long) if slope < 0 else (short, length)
        length = 2 * length if long == math.inf else (short + long) / 2 if short else long / 4
    return short, response.point(z + short * direction)
