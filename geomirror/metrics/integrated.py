"""Metrics whose potential is found by following a path, which can fail."""

import numpy as np

from geomirror.errors import MetricError
from geomirror.metrics.hessian import HessianMetric
from geomirror.points import Point, flatten


class IntegratedMetric(HessianMetric):
    """Its mirror answers NaN where no path leads, so that a search backs off. A user is told."""

    def potential(self, w: Point) -> float:
        """ψ(w)."""
        with np.errstate(all="ignore"):
            value = super().potential(w)
        self._require_number(value, "potential")
        return value

    def to_dual(self, w: Point) -> Point:
        """The link ∇ψ(w)."""
        with np.errstate(all="ignore"):
            z = super().to_dual(w)
        self._require_number(z, "link")
        return z

    def divergence(self, x: Point, y: Point) -> float:
        """The Bregman divergence D_ψ(x, y) = ψ(x) − ψ(y) − ⟨∇ψ(y), x − y⟩."""
        value = super().divergence(x, y)
        self._require_number(value, "divergence")
        return value

    def _require_number(self, value: Point, name: str) -> None:
        if np.isnan(flatten(value)[0]).any():
            raise MetricError(
                f"the {name} of {self} cannot be computed there. It is an integral along a path, "
                "and on the way H is infinite, undefined or too rough, or the integral overflows. "
                "Choose a point nearer to where the metric was made, and off the domain's edge."
            )
