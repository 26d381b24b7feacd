"""The inverse link ∇ψ*(z) = argmin ψ(y) − ⟨z, y⟩ over the domain, by damped Newton."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from geomirror.arrays import (
    EPS,
    SMALLEST_WEIGHT,
    TINY,
    Array,
    all_finite,
    dot,
    largest,
    precision,
    show,
)
from geomirror.domains.space import Space
from geomirror.errors import MetricError, Status, StepError, is_too_far

ITERATIONS = 300
# Once convergence is quadratic, a step this short leaves an error at the level of rounding.
CONVERGED = 1e-9
# Steps this short that have not improved for a while are the noise of the user's derivatives.
NOISE, PATIENCE = 1e-5, 4


class Potential(Protocol):
    """The part of a `Mirror` that Newton's method uses."""

    space: Space

    def potential(self, w: Array) -> float: ...
    def link(self, w: Array) -> Array: ...
    def solve(self, w: Array, g: Array) -> Array: ...
    def dense(self, w: Array) -> Array: ...
    def stride(self, w: Array, step: Array) -> float: ...


def invert_link(psi: Potential, z: Array, start: Array) -> tuple[Array, Array]:
    """∇ψ*(z), and ∇ψ there: `z` itself, unless the edge of the domain is in the way.

    A potential that is steep at the edge keeps the answer inside. For any other, the Newton
    step is constrained to the domain, and finds the active faces exactly.
    """
    space = psi.space
    y = _lifted(space, start) if start.all() else start
    previous, best, idle = 0.0, np.full(2, np.inf), 0
    last_step, horizon = np.zeros_like(y), 0.0
    for _ in range(ITERATIONS):
        link = psi.link(y)
        excess = space.level(y, link - z)
        step, constrained = _newton_step(psi, y, excess)
        if not all_finite(step):
            break
        size = _relative_size(space, y, step, constrained)
        # Where the potential is flat or steep, Newton's method is slow, but one of these falls.
        progress = np.array([size, abs(dot(excess, step))])
        idle, best = 0 if np.any(progress < 0.9 * best) else idle + 1, np.minimum(best, progress)
        converged = size <= max(min(CONVERGED, previous / 10), 4 * EPS)
        if (converged and _settled(y, z, excess, step, last_step)) or (
            size <= NOISE and idle >= PATIENCE
        ):
            y = _move(space, y, step, constrained)
            return y, psi.link(y) if constrained else z
        moved = _damp(psi, z, y, step, excess, constrained)
        if moved is None:
            if size <= NOISE:
                return y, link if constrained else z
            break
        horizon = horizon or 1e30 * max(largest(y), largest(moved))
        y, previous, last_step = moved, size, step
        if np.any(np.abs(y) > np.where(space.weights, 1e150, horizon)):
            break
    raise StepError(
        f"Newton's method found no point of {space} at which the potential has the gradient "
        f"{show(z)}; it stopped at {show(y)}. If there is one, pass inverse=; if the "
        "gradient is bounded, the step is too long for the mirror.",
        Status.LEFT_DOMAIN,
        too_long=True,
    )


def _settled(y: Array, z: Array, excess: Array, step: Array, last_step: Array) -> bool:
    """Whether what this step leaves undone is rounding, in each coordinate's own units.

    A step that is short beside y may still be long for a small coordinate, or for the potential
    if the origin is far away. A coordinate that is 0 is judged by its effect on the potential.
    """
    rate = np.abs(step) / np.maximum(np.abs(last_step), np.abs(step)).clip(TINY) / (16 * EPS)
    idle = rate**2 * np.abs(excess * step) <= dot(np.abs(z), np.abs(y))
    return bool(np.all(idle | (rate * np.abs(step) <= np.abs(y))))


def _newton_step(psi: Potential, y: Array, excess: Array) -> tuple[Array, bool]:
    """The step, and whether it was constrained to the domain."""
    space = psi.space
    try:
        step = -psi.solve(y, excess)
    except MetricError:
        # A strictly convex potential may be flat at a point, as Σw⁴ is at 0. Move off it.
        values = np.linalg.eigvalsh(np.nan_to_num(psi.dense(y)))
        if values[0] < -1e-12 * abs(values[-1]):
            raise
        descent = -space.tangent(excess)
        if not descent.any():
            return descent, False
        longest = space.reach(y, descent) / 2
        return min(longest, (largest(y) or 1.0) / largest(descent)) * descent, False
    reach = space.reach(y, step)
    if reach >= 1 or not all_finite(step) or _is_steep(psi, y, reach * step):
        return step, False
    H = psi.dense(y)
    held = space.constrained_step(y, step, lambda: np.linalg.cholesky(space.frame(y).reduce(H)).T)
    if held is None:
        if space.nudged(y) is not y:
            raise StepError(
                f"the inverse link lies on the edge of {space}, where Newton's method cannot "
                "follow. Pass inverse=, or use a potential whose gradient is infinite at the edge."
            )
        return step, False
    target = space.project(y + held)
    stiffness = np.sqrt(np.abs(H.diagonal())).clip(TINY)
    rounding = 64 * EPS * largest(stiffness * step) / stiffness
    if space.normals(y) is not None:  # the sum carries each coordinate's rounding to the others
        rounding = np.full(y.shape, 64 * EPS * largest(step))
    target[space.weights & (target <= rounding)] = 0.0
    return np.where((np.abs(target - y) > rounding) | (target == 0), target - y, 0.0), True


def _is_steep(psi: Potential, y: Array, move: Array) -> bool:
    """Whether the potential's gradient is infinite where this move meets the edge."""
    edge = y + move
    # Rounding may have left it just inside.
    beyond = edge + 8 * EPS * (edge - psi.space.center)
    edge = np.where(psi.space.weights, np.where(edge <= 8 * EPS * y, 0.0, edge), beyond)
    try:
        return not np.isfinite(psi.potential(edge)) or not all_finite(psi.link(edge))
    except Exception as error:
        if is_too_far(error):
            return True
        raise


def _relative_size(space: Space, y: Array, step: Array, constrained: bool) -> float:
    scale = np.abs(y) + np.abs(step)
    scale += 1e-6 * largest(y) + TINY
    if not constrained:
        scale = np.minimum(scale, space.room(y) + 8 * EPS / CONVERGED * scale)
    curved = _curved(space, y, constrained)
    resting = curved & (y <= 2 * SMALLEST_WEIGHT) & (step < 0)
    return largest(np.where(resting, 0.0, step / np.where(curved, y, scale)))


def _damp(
    psi: Potential, z: Array, y: Array, step: Array, excess: Array, constrained: bool
) -> Array | None:
    """Halve the step until ψ − ⟨z, ·⟩ falls, or rises by no more than its rounding."""
    space = psi.space
    z = space.level(y, z)
    value = psi.potential(y)
    rounding = 64 * precision(value) * (abs(value) + dot(np.abs(z), np.abs(y)))
    length = 1.0
    if not constrained:
        reach = space.reach(y, np.where(_curved(space, y, constrained), 0.0, step))
        length = min(1.0 if reach > 1 else 0.9 * reach, psi.stride(y, step))
    for _ in range(200):
        trial = _move(space, y, length * step, constrained)
        if np.array_equal(trial, y):
            return None
        try:
            change = psi.potential(trial) - value - dot(z, trial - y)
            wanted = 1e-4 * min(dot(excess, trial - y), 0.0)
            if change <= wanted + rounding and all_finite(psi.link(trial)):
                return trial
            if np.isfinite(change) and _surely_falls(psi, z, y, trial):
                return trial
        except Exception as error:
            if not is_too_far(error):
                raise
        length /= 2
    return None


def _surely_falls(psi: Potential, z: Array, y: Array, trial: Array) -> bool:
    """A test by slopes, for values that cancellation has made noisy, as in cosh(w) − 1 near 0.

    By convexity the slope on each half of the segment is at most that at its far end.
    """
    excess = psi.link((y + trial) / 2) + psi.link(trial) - 2 * z
    return -np.inf < dot(psi.space.level(y, excess), trial - y) < 0


def _curved(space: Space, y: Array, constrained: bool) -> NDArray[np.bool_]:
    """The coordinates that move by a factor, and not along a line."""
    return space.weights & (not constrained and bool(np.all(y[space.weights] > 0)))


def _move(space: Space, y: Array, step: Array, constrained: bool) -> Array:
    curved = _curved(space, y, constrained)
    if not curved.any():
        return space.project(y + step) if constrained else y + step
    # Weights move along a curve with the same tangent, which crosses many orders of magnitude
    # in a few steps. A long fall is tempered: Newton's method climbs back from one only slowly.
    rate = np.minimum(step / y, 100.0)
    moved = y * np.exp(np.maximum(rate, -3 * np.log1p(np.abs(rate))))
    return _lifted(space, space.rebalanced(np.where(curved, moved, y + step)))


def _lifted(space: Space, y: Array) -> Array:
    return np.where(space.weights, np.maximum(y, SMALLEST_WEIGHT), y)
