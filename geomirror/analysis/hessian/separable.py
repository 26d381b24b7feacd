"""A shortcut for diagonal metrics, which needs neither differences nor quadrature.

diag(h) is a Hessian map exactly if each hᵢ depends on wᵢ alone. So hᵢ is compared between points
that share only that coordinate, and must agree to the last bit. Anything less is left to the
general readings, so the shortcut can spare work but never gives a witness.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from geomirror.analysis.hessian.readings import FIRST_STEP, SHORTEST_SIDE, Patch
from geomirror.arrays import Array, all_finite
from geomirror.errors import MetricError, is_too_far
from geomirror.metrics.geometry import Geometry

# Evenly spaced on each side of a loop, these leave no gap as wide as the nodes of its quadrature.
PER_SIDE = 11
# All the points of a patch are held at once.
LARGEST = 20_000


@dataclass
class Structure:
    """What the patches so far have shown of one geometry."""

    patches: int = 0  # on which it was separable
    coupled: bool = False  # whether it was seen not to be

    @property
    def is_separable(self) -> bool:
        """Whether H was diag(hᵢ(wᵢ)) wherever that could be tested."""
        return self.patches > 0 and not self.coupled


_STRUCTURES: WeakKeyDictionary[Geometry, Structure] = WeakKeyDictionary()


def structure_of(geometry: Geometry) -> Structure:
    """The record that all surveys of this geometry share."""
    return _STRUCTURES.setdefault(geometry, Structure())


def diagonal_at(geometry: Geometry, w: Array) -> Array | None:
    """The diagonal of H(w), if `w` is in the domain and H is a diagonal metric there."""
    structure = structure_of(geometry)
    if structure.coupled or not geometry.space.contains(w):
        return None
    try:
        form = geometry.form(w)
    except Exception as error:
        if not (isinstance(error, MetricError) or is_too_far(error)):
            raise
        return None
    if not form.is_diagonal():
        # Once H has been diagonal its entries are cheap, and 0·∞ among them is only overflow.
        structure.coupled = not structure.patches or all_finite(form.diagonal())
        return None
    h = np.array(form.diagonal())
    return h if h.min() > 0 and h.max() < np.inf else None


def is_separable_on(geometry: Geometry, patch: Patch, rng: np.random.Generator) -> bool:
    """Whether H is diag(hᵢ(wᵢ)) at and beside the centre of the patch, and around its loop."""
    structure, (w, u, v) = structure_of(geometry), patch
    if structure.coupled or w.size > LARGEST or geometry.space.frame(w).dim < w.size:
        return False
    if max(patch.extent(u), patch.extent(v)) * SHORTEST_SIDE > FIRST_STEP:
        return False  # rounding would make the points the same
    t = np.linspace(-0.5, 0.5, PER_SIDE, endpoint=False)[:, None]
    loop = [t * u - v / 2, u / 2 + t * v, v / 2 - t * u, -u / 2 - t * v]
    points = w + np.vstack([0 * u, FIRST_STEP * u, FIRST_STEP * v, *loop])
    # Each coordinate is shuffled among the points on its own, and so meets new companions.
    numbers = np.arange(len(points), dtype=np.uint8)[:, None]
    shuffles = rng.permuted(np.broadcast_to(numbers, points.shape), axis=0)
    entries, columns = np.empty_like(points), np.arange(w.size)
    inside = lambda at: diagonal_at(geometry, at) if geometry.space.interior(at) else None
    for n, point in enumerate(points):
        if (h := inside(point.copy())) is None:
            return False
        entries[n] = h
    for sources in shuffles:
        if (h := inside(points[sources, columns])) is None:
            return False
        if not np.array_equal(h, entries[sources, columns]):
            structure.coupled = True
            return False
    structure.patches += 1
    return True
