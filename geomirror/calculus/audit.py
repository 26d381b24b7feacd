"""Checking a claimed derivative against the values of the function."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from geomirror.arrays import Array, largest
from geomirror.calculus.differences import FIRST_STEP, Estimate, directional
from geomirror.domains.space import Space

# Coordinates are tested in at most this many groups, so the cost does not grow with them.
GROUPS = 4
# A user's derivative may be in single precision, or come from differences of its own.
USER_RTOL = 1e-3
# The error of a difference is only an estimate, so a claim must miss by many times that.
DOUBT = 100


def disagreement(
    function: Callable[[Array], Array],
    w: Array,
    product: Callable[[Array], Array],
    space: Space,
    slopes: Array | None = None,
    rtol: float = USER_RTOL,
) -> tuple[Array, Array] | None:
    """The claimed derivative `product(direction)` and the measured one, if they surely differ.

    Parameters
    ----------
    slopes
        How strongly the function depends on each coordinate, by the claim. Steep coordinates
        are tested apart from gentle ones, whose faults they would hide.
    """
    at_w = function(w)
    for direction in _directions(w, space, slopes):
        claimed = product(direction)
        first = directional(function, w, at_w, direction, space)
        if not _differs(claimed, first, rtol).any():
            continue
        # Noise can make one estimate look surer than it is, but hardly two, and alike.
        second = directional(function, w, at_w, direction, space, shrink=0.37)
        error = np.maximum(first.error, second.error) + np.abs(first.value - second.value)
        if not first.value.all():
            error = error + (first.value == 0) * _resolution(function, w, at_w, direction, space)
        if _differs(claimed, Estimate(first.value, error), rtol).any():
            return claimed, first.value
    return None


def generic_points(w: Array, space: Space) -> Iterator[Array]:
    """Interior points ever nearer to `w`, with none of its zeros, ties or symmetries."""
    if space.nudged(w) is not w:
        w = space.beside(w)
    step = _direction(w, space, np.minimum(space.room(w), np.where(w == 0, 1.0, np.abs(w))))
    length = min(0.03, space.reach(w, step) / 2)
    for level in range(6):
        yield w + length / 100**level * step


def _differs(claimed: Array, measured: Estimate, rtol: float) -> NDArray[np.bool_]:
    """Entry by entry, whether the claim is refuted. Any finite measurement refutes a NaN."""
    size = np.abs(measured.value)
    allowed = DOUBT * measured.error + rtol * size + 1e-12 * largest(size)
    return np.isfinite(allowed) & ~(np.abs(claimed - measured.value) <= allowed)


def _resolution(
    function: Callable[[Array], Array], w: Array, at_w: Array, direction: Array, space: Space
) -> Array:
    """The slope that values which look constant could hide, as those of cosh(w) − 1 do near 0.

    It is the slope to the nearest point at which they change.
    """
    hidden = np.zeros(at_w.shape)
    longest = space.reach(w, direction) / 2
    with suppress(Exception), np.errstate(all="ignore"):  # it need not be defined far away
        for step in FIRST_STEP * 19.0 ** np.arange(9):
            if step > longest or hidden.all():
                break
            change = np.abs(function(w + step * direction) - at_w)
            hidden = np.where((hidden == 0) & np.isfinite(change), change / step, hidden)
    return hidden


def _directions(w: Array, space: Space, slopes: Array | None) -> Iterator[Array]:
    """A generic direction within each group of coordinates that matter about equally."""
    scale = np.minimum(space.room(w), np.maximum(np.abs(w), 1.0)).clip(0)
    free = space.hull.frame(w).free
    group = np.full(w.size, -1)
    if len(free) <= GROUPS:
        group[free] = np.arange(len(free))
    else:
        effect = np.nan_to_num(scale * np.abs(w if slopes is None else slopes))[free]
        logs = np.log10(np.maximum(effect, effect.min(where=effect > 0, initial=1e300)))
        width = max(np.ptp(logs) / (GROUPS - 1), 2.0)
        bands = np.minimum((logs.max() - logs) // width, GROUPS - 2)
        group[free] = np.where(effect > 0, bands, GROUPS - 1)
    for label in range(GROUPS):
        direction = _direction(w, space, scale * (group == label))
        if direction.any():
            yield direction


def _direction(w: Array, space: Space, scale: Array) -> Array:
    frame = space.hull.frame(w)  # a curved set's own frame costs far more than a projection
    weights = np.random.default_rng(0).uniform(0.5, 1.5, frame.dim)
    weights[1::2] *= -1
    direction = frame.extend(weights * scale[frame.free])
    return direction if space.hull is space else space.tangent(direction, w)
