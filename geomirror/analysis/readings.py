"""Values and gradients of the objective, and how much of them is rounding."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geomirror.arrays import EPS, Array, dot
from geomirror.calculus.objective import Objective

# Rounding is bounded by this many times its usual size.
MARGIN = 16
# Where rounding is measured, as shares of the way from the minimizer to the start. Each place
# has a twin, since a kink looks like noise, but is seldom at both.
PLACES = ((0.011, 0.013), (0.47, 0.53), (0.97, 0.99))
# The points read at a place, as shares of that way. Even spacing would round them all alike.
SPACING = 1e-5
NODES = np.arange(12) + np.cos(np.arange(12) ** 2) / 3
# Takes readings at the nodes to what no quartic explains, in units of its standard deviation.
ROUGH = np.linalg.qr(np.vander(NODES - NODES.mean(), 5), mode="complete")[0][:, 5:].T


class Reading(NamedTuple):
    """The objective at one point."""

    x: Array
    value: float
    gradient: Array


class Rounding(NamedTuple):
    """Bounds on the rounding in a value, and in each entry of a gradient."""

    value: float
    gradient: Array


def read(objective: Objective, points: Iterable[Array]) -> list[Reading]:
    """The objective at those of the points where it and its gradient are finite."""
    return [
        Reading(x, objective.value(x), objective.gradient(x))
        for x in points
        if math.isfinite(objective.trial(x, with_gradient=True))
    ]


def read_between(objective: Objective, x: Array, y: Array, shares: Array) -> list[Reading]:
    """The objective at these shares of the way from `x` to `y`."""
    return read(objective, (x + share * (y - x) for share in shares))


def measure_rounding(objective: Objective, minimizer: Array, start: Reading) -> Rounding:
    """The rounding between the minimizer and the start.

    The size of a value does not tell it: ½wᵀQw − bᵀw + c is near 0 at its minimizer, and its
    terms may be huge. So it is measured, as the scatter of close readings about a smooth curve,
    after Moré and Wild, "Estimating Computational Noise".
    """
    end = start.x
    if np.all(np.abs(end - minimizer) <= 1e-8 * np.abs(minimizer)):  # the nodes would coincide
        wobble = np.cos(np.arange(end.size))
        end = objective.space.project(minimizer * (1 + 1e-8 * wobble))
    level = abs(start.value) + dot(np.abs(start.gradient), np.abs(start.x))
    noise = EPS * np.append(level + abs(objective.value(minimizer)), np.abs(start.gradient))
    for twins in PLACES:
        stencils = (read_between(objective, minimizer, end, at + SPACING * NODES) for at in twins)
        scatters = [_scatter(stencil) for stencil in stencils if len(stencil) == len(NODES)]
        if scatters:
            noise = np.maximum(noise, np.min(scatters, axis=0))
    return Rounding(MARGIN * float(noise[0]), MARGIN * noise[1:])


def _scatter(stencil: list[Reading]) -> Array:
    """The standard deviation of the noise in the value, and then in each entry of the gradient."""
    table = np.array([np.append(reading.value, reading.gradient) for reading in stencil])
    return np.hypot.reduce(ROUGH @ (table - table[0]), axis=0) / math.sqrt(len(ROUGH))
