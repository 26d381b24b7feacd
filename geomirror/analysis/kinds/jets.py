"""H and its derivatives at one point, with their errors."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geomirror.analysis.hessian.readings import SHORTEST_SIDE
from geomirror.analysis.kinds.lines import DEGREE, Fit, Lines
from geomirror.arrays import Array, all_finite, largest
from geomirror.domains.frame import Frame
from geomirror.metrics.geometry import Geometry

# H changes by no more than this share of itself over a step.
LARGEST_CHANGE = 0.3
# A fit with a smaller tail is not refined.
SMOOTH = 1e-12
# With a smaller eigenvalue, beside a diagonal of ones, H⁻¹ is not known.
SINGULAR = 1e-12
# How many random errors are passed through a formula to see what it makes of them.
DRAWS = 6


class Place(NamedTuple):
    """A point, and for each of its coordinates the longest step to take."""

    w: Array
    steps: Array


@dataclass(frozen=True)
class Jet:
    """H, ∂ₖHᵢⱼ at [i, j, k] and perhaps ∂ₖ∂ₗHᵢⱼ at [i, j, k, l], free of the user's units.

    Attributes
    ----------
    derivatives, errors
        One array for each order from 0, for H/(rootsᵢ·rootsⱼ) in the coordinates rates·w.
    steps
        Those that were taken, in the same coordinates.
    noise
        The relative error in the values of H, to which `errors` are proportional.
    """

    derivatives: list[Array]
    errors: list[Array]
    roots: Array
    rates: Array
    steps: Array
    noise: float

    def evaluate(self, formula: Callable[..., Array]) -> tuple[Array, Array]:
        """A function of the derivatives, and the error that theirs leave in it."""
        rng, value = np.random.default_rng(0), formula(*self.derivatives)
        squares = np.zeros(value.shape)
        for _ in range(DRAWS):
            pairs = zip(self.derivatives, self.errors, strict=True)
            shaken = [each + error * rng.standard_normal(each.shape) for each, error in pairs]
            squares += (formula(*shaken) - value) ** 2
        return value, np.sqrt(squares / DRAWS)


def measure_jet(geometry: Geometry, place: Place, frame: Frame, order: int) -> Jet | None:
    """The derivatives up to `order`, 1 or 2; None unless H is positive definite at the place."""
    lines = Lines(geometry, place.w, frame)
    if not all_finite(lines.middle) or np.linalg.eigvalsh(lines.middle)[0] < SINGULAR:
        return None
    steps, fits, enough = np.empty(frame.dim), [], SMOOTH
    for k, axis in enumerate(frame):
        step = _first_step(lines, axis, place.steps[frame.free[k]])
        steps[k], fit, floor = _refine(lines, axis, step, enough)
        enough = max(enough, 3 * floor)
        fits.append(fit)
    if np.any(steps <= SHORTEST_SIDE * np.abs(place.w[frame.free])):
        return None

    lengths = steps * lines.roots
    unit = np.exp(np.log(lengths).mean())
    h = lengths / unit
    derivatives = [lines.middle, np.stack([fit.slope for fit in fits], -1) / h]
    # The n-th derivative of the last Chebyshev polynomial is DEGREEⁿ in the middle.
    gains = [np.ones(()), DEGREE / h]
    if order == 2:
        second, across = _second_derivatives(lines, steps, fits)
        derivatives.append(second / np.outer(h, h))
        gains.append(DEGREE**2 * (2 - np.eye(frame.dim)) / np.outer(h, h))
        fits += across
    # One noise for all: an entry that rounding holds still has no tail of its own.
    noise = max(geometry.precision(place.w), *(fit.tail for fit in fits))
    if not noise < 1:
        return None
    entries = noise * np.max([fit.present for fit in fits], axis=0)
    errors = [np.multiply.outer(entries, gain) for gain in gains]
    return Jet(derivatives, errors, lines.roots, lines.roots / unit, h, noise)


def _first_step(lines: Lines, axis: Array, step: float) -> float:
    """`step`, shortened until it stays well inside the domain and H changes little over it."""
    reach = min(lines.geometry.space.reach(lines.w, side * axis) for side in (-1, 1))
    step = min(step, reach / 2)
    for _ in range(40):
        change = largest(np.array([lines.change(side * step * axis) for side in (-1, 1)]))
        if change <= LARGEST_CHANGE:
            break
        step *= 0.7 * LARGEST_CHANGE / change if change < 2 else 0.1
    return step


def _refine(lines: Lines, axis: Array, step: float, enough: float) -> tuple[float, Fit, float]:
    """The best step and its fit, and the noise in H if shorter steps ran into that."""
    tried, floor = [(step, lines.fit(step * axis))], 0.0
    while (tail := tried[-1][1].tail) > enough and len(tried) < 7:
        step /= 3
        tried.append((step, finer := lines.fit(step * axis)))
        if finer.tail == 0:  # rounding has made a staircase of H, and this is one stair
            tried.pop()
            break
        if tail / 2 < finer.tail < 1e-3:
            floor = finer.tail
            break
    return *min(tried, key=lambda each: each[1].tail / (each[0] / step) ** 2), floor


def _second_derivatives(lines: Lines, steps: Array, fits: list[Fit]) -> tuple[Array, list[Fit]]:
    """All of them, in units of the steps, and the fits along the diagonals that gave them."""
    dim, across = len(steps), []
    second = np.empty((dim,) * 4)
    moves = [step * axis for step, axis in zip(steps, lines.frame, strict=True)]
    for k, fit in enumerate(fits):
        second[..., k, k] = fit.bend
    for j, k in combinations(range(dim), 2):
        across.append(fit := lines.fit((moves[j] + moves[k]) / 2))
        second[..., j, k] = second[..., k, j] = 2 * fit.bend - (fits[j].bend + fits[k].bend) / 2
    return second, across
