"""Integrating against a density that may be narrow, far out, or infinite at an end.

Quadrature alone sees nothing of a peak that falls between its nodes. The logarithm of the density
still slopes toward the peak from afar, so the peaks are found first, and the panels laid around
them. All panels are evaluated in one call, which SciPy's routines cannot do.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss

from geomirror.arrays import EPS, Array, floats, show
from geomirror.errors import ArgumentError, MetricError

Curve: TypeAlias = Callable[[Array], Array]

SCAN = 1e-2 * np.sinh(np.linspace(-45, 45, 721))
PEAKS = 12
MAX_PANELS = 2000
RULES = (leggauss(12), leggauss(17))


class Line:
    """An interval, stretched over all real u so that a power law at an end decays like e^(cu)."""

    def __init__(self, interval: tuple[float, float]) -> None:
        ends = floats(interval, "interval")
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise ArgumentError(
                f"interval is {show(ends)}; it must be (low, high) with low < high."
            )
        self.low, self.high = map(float, ends)
        self.width = self.high - self.low if np.isfinite(ends).all() else 1.0
        # Nearer to an end than this, x cannot be told from it, and the power law is continued.
        nearest = [math.log(max(1e-9 * abs(end) / self.width, 1e-150)) for end in ends]
        self.first = min(nearest[0], -5) if math.isfinite(self.low) else -math.inf
        self.last = -min(nearest[1], -5) if math.isfinite(self.high) else math.inf

    def log_density(self, log_p: Curve, u: Array) -> Array:
        """The logarithm of the density of u."""
        anchors = [
            a
            for end, inward in ((self.first, 2), (self.last, -2))
            if math.isfinite(end)
            for a in (end, end + inward)
        ]
        x = self._x(np.concatenate([np.clip(u, self.first, self.last), anchors]))
        to_low = np.log(x - self.low) if math.isfinite(self.low) else np.zeros(len(x))
        to_high = np.log(self.high - x) if math.isfinite(self.high) else np.zeros(len(x))
        values = np.full(len(x), -math.inf)
        values[np.isfinite(x)] = log_p(x[np.isfinite(x)])
        values += to_low + to_high - math.log(self.width)
        exact = to_low - to_high  # u itself, for x as it was rounded
        result = values[: len(u)]
        for a in range(len(u), len(x), 2):
            beyond = (u - exact[a]) * (exact[a] - exact[a + 1]) > 0
            slope = (values[a] - values[a + 1]) / (exact[a] - exact[a + 1])
            result[beyond] = values[a] + slope * (u[beyond] - exact[a])
        return np.where(np.isfinite(result), result, -math.inf)

    def _x(self, u: Array) -> Array:
        if math.isinf(self.low):
            return u if math.isinf(self.high) else self.high - np.exp(-u)
        if math.isinf(self.high):
            return self.low + np.exp(u)
        inside = self.width / (1 + np.exp(np.abs(u)))
        return np.where(u < 0, self.low + inside, self.high - inside)


def integrate_density(log_density: Curve, roots: Curve) -> tuple[Array, float]:
    """∫ rᵀr du, for the row r = roots(u) that holds √density, and its relative tolerance."""
    breaks, blur = _breaks(log_density)
    tolerance = min(1e-10 + blur, 1e-6)
    panels = np.column_stack([breaks[:-1], breaks[1:]])
    total: Array = np.zeros(())
    for _ in range(40):
        middle, half = panels.mean(axis=1, keepdims=True), np.diff(panels) / 2
        nodes = middle + half * np.concatenate([points for points, _ in RULES])
        rows = roots(nodes.ravel()).reshape(*nodes.shape, -1)
        coarse, fine = (
            np.einsum("pn,pni,pnj->pij", half * weights, part, part)
            for (_, weights), part in zip(RULES, np.split(rows, [len(RULES[0][0])], 1), strict=True)
        )
        size = np.sqrt(np.diag(total + fine.sum(axis=0)))
        rough = np.any(np.abs(fine - coarse) > tolerance * np.outer(size, size), axis=(1, 2))
        total = total + fine[~rough].sum(axis=0)
        if not rough.any():
            return total, 10 * tolerance
        (low, high), middle = panels[rough].T, middle[rough, 0]
        panels = np.column_stack([np.append(low, middle), np.append(middle, high)])
        if len(panels) > MAX_PANELS:
            break
    raise MetricError(
        "the Fisher integral does not converge: the information is infinite, or log_prob is too "
        "noisy, as it is for a peak narrower than about 1e-9 of its position, or wider than "
        "about 1e6 times its location parameter. Rescale x."
    )


def _breaks(log_density: Curve) -> tuple[Array, float]:
    """Ends of panels that widen away from each peak, and the rounding of u in peak widths."""
    heights = log_density(SCAN)
    padded = np.pad(heights, 1, constant_values=-math.inf)
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    tops = tops[np.argsort(-heights[tops])][:PEAKS]
    neighbours = np.pad(SCAN, 1, mode="edge")
    peaks = [_climb(log_density, neighbours[i], neighbours[i + 2]) for i in tops]
    breaks, blur = [], 0.0
    for peak in peaks:
        distances = (abs(peak) * EPS + 1e-30) * 2.0 ** np.arange(400)
        for side in (-1, 1):
            u = peak + side * np.append(0, distances[distances < 1e30])
            heights = log_density(u)
            near = max(int(np.argmax(heights < heights[0] - 0.5)) - 1, 1)
            mass = heights[1:] + np.log(np.abs(u[1:] - peak))
            if mass.max() > -60:
                far = np.flatnonzero(mass > -60)[-1] + 3
                breaks += [peak, *u[near:far]]
                if np.isfinite(heights[min(near + 1, len(u) - 1)]):
                    blur = max(blur, 4 * EPS * max(abs(peak), 1e-3) / abs(u[near] - peak))
    return (np.unique(breaks) if len(set(breaks)) > 1 else np.array([-1.0, 1.0])), blur


def _climb(log_density: Curve, low: float, high: float) -> float:
    """The highest point between `low` and `high`, which may be a kink."""
    for _ in range(30):
        u = np.linspace(low, high, 33)
        heights = log_density(u)
        top = int(heights.argmax())
        around = [max(top - 1, 0), min(top + 1, 32)]
        if not heights[top] - heights[around].min() > 1e-13:
            break
        low, high = u[around]
    return float(u[top])
