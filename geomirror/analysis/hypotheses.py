"""The theorems' constants, and whether the settings and the run agree with them."""

import math
from typing import Any

import numpy as np

from geomirror.arrays import EPS, Array, dot, number
from geomirror.errors import ArgumentError
from geomirror.metrics.hessian import HessianMetric

ACCELERATION = (
    "smoothness",
    "mirror_smoothness",
    "regularizer_convexity",
    "regularizer_smoothness",
)
LINEAR_RATE = ("smoothness", "strong_convexity", "metric_lower", "metric_upper")
# A setting at a theorem's limit may pass it by rounding.
SLACK = 1 + 1e-9


class Hypotheses:
    """Collects the hypotheses that are broken, and those that lack a constant."""

    def __init__(self, names: tuple[str, ...], given: dict[str, Any]) -> None:
        for name in given.keys() - set(names):
            raise ArgumentError(f"this theorem has no constant {name}; it has {', '.join(names)}.")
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

    def lookup(self, purpose: str, *names: str) -> list[float] | None:
        """The constants with these names, or None, with a note, if one is missing."""
        if missing := [name for name in names if name not in self.constants]:
            self.unchecked.append(f"{purpose}; pass {' and '.join(missing)}")
            return None
        return [self.constants[name] for name in names]

    def assume_known(self, metric: HessianMetric, regularizer: HessianMetric, size: int) -> None:
        """Fill in the catalogue's constants, in the p-norm that is natural for the metric."""
        known, theirs = metric._moduli(size), regularizer._moduli(size)
        if known is None:
            self.norm = math.nan
            return
        self.norm, convexity, _ = known
        self.constants.setdefault("mirror_smoothness", 1 / convexity if convexity else math.inf)
        if theirs is not None:
            p, lower, upper = theirs
            stretch = size ** (2 / p - 2 / self.norm)  # the extreme ratio of the squared norms
            self.constants.setdefault("regularizer_convexity", lower * min(stretch, 1))
            self.constants.setdefault("regularizer_smoothness", upper * max(stretch, 1))

    def observe(self, points: list[Array], gradients: list[Array]) -> None:
        """Check convexity and smoothness between the successive points of a run."""
        least, most = math.inf, 0.0
        for x, y, g, h in zip(points, points[1:], gradients, gradients[1:], strict=False):
            squared = (
                np.linalg.norm((y - x).ravel(), 2 if math.isnan(self.norm) else self.norm) ** 2
            )
            if squared > 1e-10 * dot(x, x) and squared > 0:
                rounding = 1e3 * EPS * dot(np.abs(g) + np.abs(h), np.abs(y - x))
                least = min(least, (dot(h - g, y - x) + rounding) / squared)
                most = max(most, (dot(h - g, y - x) - rounding) / squared)
        floor = self.constants.get("strong_convexity", 0.0)
        self.require(
            least >= floor - 1e-6 * max(most, floor),
            f"the objective has curvature {least:.6g} along the run, so it is not convex"
            + (f" with strong_convexity = {floor:g}" if floor else ""),
        )
        ceiling = self.constants.get("smoothness", math.inf)
        self.require(
            math.isnan(self.norm) or most <= ceiling * (1 + 1e-6),
            f"the objective has curvature {most:.6g} along the run, above smoothness = {ceiling:g}",
        )
