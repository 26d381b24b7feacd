"""An adaptive Runge–Kutta loop for many short solves of ẏ = −v(y, g), one after another.

It picks the cheapest of four embedded pairs that will do, and remembers its step size and the
pairs' error constants from one solve to the next.
"""

import math
from typing import Protocol

import numpy as np
from scipy.integrate import RK23, RK45

from geomirror.arrays import EPS, Array
from geomirror.domains.charts import longest_move
from geomirror.integrate.gauge import ROUNDINGS, padded

DONE, STUCK, BUSY = range(3)
LAST = 3  # the pair of highest order
STEP = 3  # memory[:LAST] holds each other pair's error constant, and memory[STEP] the step size

ATTEMPTS = 200
# Every stage that fails brings the path nearer to whatever is in its way.
FAILURES = 60
# The error is relative to a coordinate's size, or to this many times its move if that is less.
LEEWAY = 300.0


def _tableaux() -> tuple[Array, Array]:
    """The weights of Euler–Heun, Bogacki–Shampine, Kutta's 3/8 rule, Dormand–Prince."""
    stages, errors = np.zeros((4, 7, 7)), np.zeros((4, 7))
    # Euler's step is not extrapolated, so its estimate is the error itself and adds up over
    # the steps of a run. It is weighted by 16 for that.
    stages[0, 1, 0], errors[0, :2] = 1.0, (8.0, -8.0)
    stages[2, 1:5, :4] = np.divide(
        [[8, 0, 0, 0], [-8, 24, 0, 0], [24, -24, 24, 0], [3, 9, 9, 3]], 24
    )
    errors[2, :5] = np.divide([1, -3, 3, 3, -4], 24)
    for index, pair in ((1, RK23), (3, RK45)):
        n = pair.n_stages
        stages[index, :n, : pair.A.shape[1]] = pair.A
        stages[index, n, :n] = pair.B
        errors[index, : n + 1] = pair.E
    return stages, errors


STAGE_WEIGHTS, ERROR_WEIGHTS = _tableaux()
STAGES = (2, 4, 5, 7)  # the last stage of each pair is at the new point
POWERS = (2, 3, 4, 5)  # of the step, in the error estimate
# Few stages can agree by accident over a long step, so short pairs get only short moves.
LONGEST_MOVE = (1e-3, 0.1, 0.2)


class System(Protocol):
    """What the loop needs to know of the equation."""

    def velocity(self, y: Array, g: Array, out: Array) -> bool:
        """Write v(y, g) to `out`, or return False where it is not defined."""

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        """What an error in each coordinate is relative to."""


def fresh_memory() -> Array:
    """What the loop knows before its first solve."""
    return np.array([0.0, 0.0, 0.0, math.inf])


# Native code replaces the next six functions by loops.


def speeds(k: Array) -> Array:
    """The speed of each coordinate at the first stage."""
    return np.abs(k[0])


def distances(speed: Array, time: float, k: Array) -> Array:
    """How far each coordinate moves in `time`. The array is good until the next call."""
    return time * speed


def stage_weights(pair: int, h: float) -> Array:
    """What `stage_point` needs for a step of length `h`."""
    return -h * STAGE_WEIGHTS[pair, : STAGES[pair]]


def stage_point(y: Array, weights: Array, i: int, k: Array) -> Array:
    """Where stage `i` is evaluated."""
    trial: Array = weights[i, :i].dot(k[:i])
    trial += y
    return trial


def error_rates(pair: int, k: Array) -> Array:
    """Each coordinate's error per unit of time. The array takes the place of the `speeds`."""
    n = STAGES[pair]
    rates: Array = ERROR_WEIGHTS[pair, :n].dot(k[:n])
    return np.abs(rates, rates)


def worst_ratio(rates: Array, scale: Array, bound: Array) -> tuple[float, int]:
    """The largest of the `rates`, over the less of `scale` and `bound`, and its place."""
    ratios = np.minimum(scale, bound)
    worst = np.divide(rates, ratios, ratios).argmax()
    return float(ratios[worst]), int(worst)


def integrate(
    system: System,
    y: Array,
    g: Array,
    span: float,
    rtol: float,
    memory: Array,
    k: Array,
    leeway: float = LEEWAY,
    attempts: int = ATTEMPTS,
) -> tuple[Array, float, int]:
    """Follow the path for the time `span`, using the seven rows of `k` for the stages.

    Returns the last point, the time that is left, and `DONE`, `STUCK`, or `BUSY` if the `attempts`
    ran out.
    """
    left, failures = span, 0
    if not system.velocity(y, g, k[0]):
        return y, left, STUCK
    for _ in range(attempts):
        pieces = left / float(memory[STEP])
        h = left / max(math.ceil(pieces), 1) if pieces < 1e9 else float(memory[STEP])
        move = speeds(k)
        speed = float(move[move.argmax()])
        if h * speed > 0.25:
            h = min(h, longest_move(y) / speed)
        scale = system.scale(y, distances(move, h, k), span * speed, rtol)
        reach = h * speed / float(scale[scale.argmax()])
        move = distances(move, leeway * span, k)

        # Until one step has been taken, nothing says that a move is short.
        pair = 0 if memory[STEP] < math.inf else LAST
        while pair < LAST and not (
            reach < LONGEST_MOVE[pair] and memory[pair] * reach ** POWERS[pair] < 0.7 * rtol
        ):
            pair += 1

        n, error, trial = STAGES[pair], math.inf, y
        weights = stage_weights(pair, h)
        for i in range(1, n):
            trial = stage_point(y, weights, i, k)
            if not system.velocity(trial, g, k[i]):
                break
        else:
            rates = error_rates(pair, k)
            ratio, worst = worst_ratio(rates, scale, move)
            # The allowances for rounding cost time, and matter only where the move sets the error.
            if move[worst] < scale[worst] and not h * ratio < 0.1 * rtol:
                slow, pull = np.nonzero(move < scale)[0], np.abs(g)
                size, whole = np.abs(y[slow]), (pull.dot(move), move.max())
                allowed = padded(move[slow], pull[slow], size, leeway * rtol, *whole)
                move[slow] = allowed + (ROUNDINGS * EPS / rtol * size + 1e-300)
                ratio, worst = worst_ratio(rates, scale, move)
            error = h * ratio / rtol

        if not error < math.inf:
            failures += 1
            memory[STEP] = h / 4
        elif pair < LAST:
            memory[pair] = error * rtol / (reach ** POWERS[pair] + 1e-300)
            if error <= 1:
                memory[STEP] = max(memory[STEP], 4 * h)
        else:
            factor = min(max(0.9 * (error + 1e-300) ** -0.2, 0.1), 10.0)
            keeps = factor == 10 and memory[STEP] < math.inf
            memory[STEP] = max(memory[STEP], h * factor) if keeps else h * factor

        if error <= 1:
            if h == left:
                return trial, 0.0, DONE
            y, left = trial, left - h
            k[0] = k[n - 1]
        if failures > FAILURES or memory[STEP] <= 1e-15 * (span - left) + 1e-300:
            return y, left, STUCK
    return y, left, BUSY
