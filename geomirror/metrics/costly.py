"""Geodesics under a matrix that is costly to form, and that no library can differentiate."""

import math
from collections.abc import Callable

import numpy as np

from geomirror.arrays import Array, largest
from geomirror.errors import MetricError
from geomirror.metrics.from_matrix import MatrixGeometry

# A difference spans this share of the length over which H changes. Its truncation is then about
# 1e-9, and so is the effect of an error of 1e-13 in H.
SHARE = 5e-5
RETRIES = 8


class CostlyGeometry(MatrixGeometry):
    """A geometry whose force takes two matrices a coordinate, with no search for a step."""

    def force(self) -> Callable[[Array, Array], Array]:
        searched, hull = super().force(), self.space.hull
        nearby: Array | None = None  # H at the last point, which is good enough for its units

        def bend(w: Array, v: Array) -> Array:
            nonlocal nearby
            H = self.dense(w) if nearby is None else nearby
            frame, force = hull.frame(w), np.zeros(w.size)
            for index, direction in zip(frame.free, frame, strict=True):
                if (found := self._slope(w, direction, H)) is None:
                    nearby = None
                    return searched(w, v)
                H = nearby = found[0]
                force[index] = v @ found[1] @ v
            return force

        return bend

    def _slope(self, w: Array, direction: Array, nearby: Array) -> tuple[Array, Array] | None:
        """H and its derivative along `direction`, or None if no central difference resolves it."""
        hull, extent = self.space.hull, largest(w[direction != 0]) / largest(direction)
        room = min(hull.reach(w, direction), hull.reach(w, -direction), max(extent, 1.0))
        step = SHARE * room / max(1.0, room * math.sqrt(abs(direction @ nearby @ direction)))
        for _ in range(RETRIES):
            step = (extent + step) - extent  # so that it adds without rounding
            if not step > 1e-11 * extent:
                break
            try:
                ahead, behind = self.dense(w + step * direction), self.dense(w - step * direction)
            except MetricError:
                step /= 1000
                continue
            H = (ahead + behind) / 2
            size = np.sqrt(np.abs(np.diag(H))) + 1e-150
            change = max(
                largest((ahead - behind) / np.outer(size, size)) / 2,
                step * math.sqrt(abs(direction @ H @ direction)),
            )
            if change <= 4 * SHARE:
                return H, (ahead - behind) / (2 * step)
            step *= SHARE / change
        return None
