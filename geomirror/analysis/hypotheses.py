"""The theorems' constants, and whether the settings and the run agree with them."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from geomirror.analysis.minimum import Minimum
from geomirror.analysis.readings import MARGIN, Reading, Rounding, read_between
from geomirror.arrays import EPS, Array, dot, number
from geomirror.errors import ArgumentError
from geomirror.metrics.mirror import Mirror

# The constants of ψ and R, which the catalogue can prove.
MODULI = ("mirror_smoothness", "metric_upper", "regularizer_convexity", "regularizer_smoothness")
# A setting at a theorem's limit may pass it by rounding.
SLACK = 1 + 1e-9
# The share of a slope or a curvature that may be the smooth error of finite differences.
BIAS = 1e-6
# A run may leap over a hollow, so the objective is also read at these shares of the way from the
# minimizer to the start, and to the end.
CHORD = np.arange(1, 33) / 32


class Hypotheses:
    """Collects the hypotheses that are broken, and those that lack a constant."""

    def __init__(self, names: tuple[str, ...], given: dict[str, Any]) -> None:
        for name in given.keys() - set(names):
            listed = ", ".join(names) or "none"
            raise ArgumentError(f"this theorem has no constant {name}; it has {listed}.")
        self.constants = {
            name: number(value, name, at_least=0)
            for name, value in given.items()
            if value is not None
        }
        self.broken: list[str] = []
        self.unchecked: list[str] = []
        self.norm = 2.0

    def require(self, holds: bool, otherwise: str) -> None:
        """Note `otherwise` unless the hypothesis holds."""
        if not holds:
            self.broken.append(otherwise)

    def require_finite(self, divergence: float) -> None:
        """Note it if D(x*, x₀) is infinite."""
        self.require(math.isfinite(divergence), "the divergence of minimizer from x0 is infinite")

    def require_descent(
        self,
        queries: list[Reading],
        iterates: list[Array],
        values: Array,
        allowances: Array,
        minimum: Minimum,
    ) -> None:
        """Check that each step ends within its allowance of the tangent at its query.

        That is all that a proof needs of smoothness, so no constant has to be taken on trust.
        """
        steps = zip(queries, iterates[1:], values[1:], allowances.clip(0), strict=False)
        for k, (query, y, value, allowance) in enumerate(steps, 1):
            bend, error, _ = self._above_tangent(query, y, value, minimum.rounding)
            if bend - error > 2 * allowance * (1 + BIAS):
                self.broken.append(
                    f"the step is too long: step {k} ends {bend / 2:.3g} above its tangent, and "
                    f"the divergence over the step allows {allowance:.3g}"
                )
                return

    def lookup(self, purpose: str, *names: str) -> list[float] | None:
        """The constants with these names, or None, with a note, if one is missing."""
        if missing := [name for name in names if name not in self.constants]:
            self.unchecked.append(f"{purpose}; pass {' and '.join(missing)}")
            return None
        return [self.constants[name] for name in names]

    def assume_known(self, geometry: Mirror, regularizer: Mirror, size: int) -> None:
        """Fill in the catalogue's constants, in the p-norm that is natural for the metric."""
        known, theirs = geometry.moduli(), regularizer.moduli()
        self.norm, proved = math.nan, {}
        if known is not None:
            self.norm, convexity, proved["metric_upper"] = known
            proved["mirror_smoothness"] = 1 / convexity if convexity else math.inf
        if known is not None and theirs is not None:
            p, lower, upper = theirs
            stretch = size ** (2 / p - 2 / self.norm)  # the extreme ratio of the squared norms
            proved["regularizer_convexity"] = lower * min(stretch, 1)
            proved["regularizer_smoothness"] = upper * max(stretch, 1)
        for name in MODULI:
            if name in self.constants:
                given, safe = self.constants[name], proved.get(name, math.nan)
                small, large = (given, safe) if name == "regularizer_convexity" else (safe, given)
                if not small <= large * SLACK:
                    self.unchecked.append(f"that {name} = {given:g} holds on the whole domain")
        self.constants = proved | self.constants

    def observe(self, run: list[Reading], minimum: Minimum) -> None:
        """Check convexity and smoothness along a run, and between it and the minimizer."""
        ends = (minimum.start.x, run[-1].x) if run else ()
        paths = [run, *(read_between(minimum.objective, minimum.x, end, CHORD) for end in ends)]
        rounding, bends = minimum.rounding, []
        for path in paths:
            bends += [self._above_tangent(a, minimum.x, minimum.value, rounding) for a in path]
            for a, b in pairwise(path):
                bends += [
                    self._turn(a, b, rounding),
                    self._above_tangent(a, b.x, b.value, rounding),
                ]
        bend, error, squared = np.reshape(bends, (-1, 3)).T
        seen = (squared > 0) & np.isfinite(bend + error + squared)
        least = np.min((bend + error)[seen] / squared[seen], initial=math.inf)
        most = np.max((bend - error)[seen] / squared[seen], initial=0.0)
        floor = self.constants.get("strong_convexity", 0.0)
        self.require(
            least >= floor * (1 - BIAS),
            f"the objective has curvature {least:.6g} near the run, so it is not convex"
            + (f" with strong_convexity = {floor:g}" if floor else ""),
        )
        ceiling = self.constants.get("smoothness", math.inf)
        self.require(
            math.isnan(self.norm) or most <= ceiling * (1 + BIAS),
            f"the objective has curvature {most:.6g} near the run, above smoothness = {ceiling:g}",
        )
        if lipschitz := self.constants.get("lipschitz"):
            twists = [self._twist(*pair, rounding) for path in paths for pair in pairwise(path)]
            most = max(twists, default=0.0)
            self.require(
                most <= lipschitz * (1 + BIAS),
                f"the objective has a third derivative of {most:.6g} near the run, above "
                f"lipschitz = {lipschitz:g}",
            )

    def explain_failure(self) -> None:
        """Say where to look if the bound fails, and no hypothesis was seen to."""
        if not self.broken:
            self.unchecked.append(
                "the hypotheses away from the points that were seen, and the accuracy of the "
                "gradient and of the run; the bound fails, so one of these is at fault"
            )

    def _turn(self, a: Reading, b: Reading, rounding: Rounding) -> tuple[float, float, float]:
        """The curvature from two gradients, times ‖step‖²; the error of that; and ‖step‖²."""
        step = b.x - a.x
        noise = 2 * rounding.gradient + 1e3 * EPS * (np.abs(a.gradient) + np.abs(b.gradient))
        return dot(b.gradient - a.gradient, step), dot(noise, np.abs(step)), self._squared(step)

    def _above_tangent(
        self, a: Reading, y: Array, value: float, rounding: Rounding
    ) -> tuple[float, float, float]:
        """The same from the height of the value at `y` above the tangent at `a`."""
        step, steepness = y - a.x, np.abs(a.gradient)
        level = abs(value) + abs(a.value) + dot(steepness, np.abs(a.x))
        noise = dot(rounding.gradient + BIAS * steepness, np.abs(step))
        error = 2 * rounding.value + MARGIN * EPS * level + noise
        return 2 * (value - a.value - dot(a.gradient, step)), 2 * error, self._squared(step)

    def _twist(self, a: Reading, b: Reading, rounding: Rounding) -> float:
        """The least third derivative that explains the error of the trapezoid rule."""
        there, error, squared = self._above_tangent(a, b.x, b.value, rounding)
        back, other_error, _ = self._above_tangent(b, a.x, a.value, rounding)
        miss, cubed = abs(there - back) - error - other_error, squared * math.sqrt(squared)
        return 3 * miss / cubed if miss > 0 and cubed > 0 else 0.0

    def _squared(self, step: Array) -> float:
        return float(np.linalg.norm(step, 2 if math.isnan(self.norm) else self.norm) ** 2)
