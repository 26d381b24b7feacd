"""The steps that suit a metric which grows without bound at the edge."""

import math

from geomirror.arrays import Array, dot
from geomirror.metrics.geometry import Geometry

# Under a barrier, a long step is tried once it is this many times all earlier steps together.
LEAP = 10


def barzilai_borwein(
    geometry: Geometry, w: Array, move: Array, change: Array, elapsed: float
) -> float | None:
    """One of Barzilai and Borwein's two steps, in the metric; see `Geometry.pace`.

    Only long steps bring a barrier near a face, and they are safe only once the directions
    along the face are at rest. Short steps see to that, and the long one grows as they do.
    """
    curvature = dot(move, change)
    if not curvature > 0:
        return None
    step = dot(move, geometry.apply(w, move)) / curvature
    if step < LEAP * elapsed:
        step = curvature / (dot(change, geometry.solve(w, change)) or math.nan)
    return step if 0 < step < math.inf else None
