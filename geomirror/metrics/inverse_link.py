"""The inverse link ∇ψ*(z) = argmin ψ(y) − ⟨z, y⟩ over the domain, by damped Newton."""

from typing import Any, Protocol

import numpy as np

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, all_finite, dot, largest, precision, show
from geomirror.domains import Domain
from geomirror.domains.base import beyond_edge
from geomirror.errors import MetricError, Status, StepError, is_too_far

ITERATIONS = 300
# Once convergence is quadratic, a step this short leaves an error at the level of rounding.
CONVERGED = 1e-9
# Steps this short that have not improved for a while are the noise of the user's derivatives.
NOISE, PATIENCE = 1e-5, 4
TINY = float(np.finfo(float).tiny)


class Potential(Protocol):
    """The part of a `HessianMetric` that Newton's method uses."""

    domain: Domain

    def potential(self, w: Any) -> float: ...
    def to_dual(self, w: Any) -> Array: ...
    def solve(self, w: Any, g: Any) -> Array: ...
    def matrix(self, w: Any) -> Array: ...


def invert_link(psi: Potential, z: Array, start: Array) -> tuple[Array, Array]:
    """∇ψ*(z), and ∇ψ there: `z` itself, unless the edge of the domain is in the way.

    A potential that is steep at the edge keeps the answer inside. For any other, the Newton
    step is constrained to the domain, and finds the active faces exactly.
    """
    domain = psi.domain
    y = _lifted(domain, start) if start.all() else start
    previous, best, idle = 0.0, np.full(2, np.inf), 0
    last_step, horizon = np.zeros_like(y), 0.0
    for _ in range(ITERATIONS):
        link = psi.to_dual(y)
        excess = domain._level(y, link - z)
        step, constrained = _newton_step(psi, y, excess)
        if not all_finite(step):
            break
        size = _relative_size(domain, y, step, constrained)
        # Where the potential is flat or steep, Newton's method is slow, but one of these falls.
        progress = np.array([size, abs(dot(excess, step))])
        idle, best = 0 if np.any(progress < 0.9 * best) else idle + 1, np.minimum(best, progress)
        converged = size <= max(min(CONVERGED, previous / 10), 4 * EPS)
        if (converged and _settled(y, z, excess, step, last_step)) or (
            size <= NOISE and idle >= PATIENCE
        ):
            y = _move(domain, y, step, constrained)
            return y, psi.to_dual(y) if constrained else z
        moved = _damp(psi, z, y, step, excess, constrained)
        if moved is None:
            if size <= NOISE:
                return y, link if constrained else z
            break
        horizon = horizon or 1e30 * max(largest(y), largest(moved))
        y, previous, last_step = moved, size, step
        if largest(y) > (1e150 if domain._nonnegative else horizon):
            break
        if not domain._has_faces and domain._inside(y) is not y:
            raise beyond_edge(domain)
    raise StepError(
        f"Newton's method found no point of {domain} at which the potential has the gradient "
        f"{show(z)}; it stopped at {show(y)}. If the gradient is bounded, the step is too long "
        "for the mirror: shorten it, or use backtracking. Otherwise pass inverse=.",
        Status.LEFT_DOMAIN,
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
    domain = psi.domain
    try:
        step = -psi.solve(y, excess)
    except MetricError:
        # A strictly convex potential may be flat at a point, as Σw⁴ is at 0. Move off it.
        values = np.linalg.eigvalsh(np.nan_to_num(psi.matrix(y)))
        if values[0] < -1e-12 * abs(values[-1]):
            raise
        descent = -domain.tangent(excess)
        if not descent.any():
            return descent, False
        longest = domain._reach(y, descent) / 2
        return min(longest, (largest(y) or 1.0) / largest(descent)) * descent, False
    reach = domain._reach(y, step)
    if (
        reach >= 1
        or not (all_finite(step) and domain._has_faces)
        or _is_steep(psi, y, reach * step)
    ):
        return step, False
    H = psi.matrix(y)
    root = np.linalg.cholesky(domain._frame(y).reduce(H)).T
    target = domain.project(y + domain._constrained_step(y, step, root))
    stiffness = np.sqrt(np.abs(H.diagonal())).clip(TINY)
    rounding = 64 * EPS * largest(stiffness * step) / stiffness
    if domain._normal(y) is not None:  # the sum carries each coordinate's rounding to the others
        rounding = np.full(y.shape, 64 * EPS * largest(step))
    if domain._nonnegative:
        target[target <= rounding] = 0.0
    return np.where((np.abs(target - y) > rounding) | (target == 0), target - y, 0.0), True


def _is_steep(psi: Potential, y: Array, move: Array) -> bool:
    """Whether the potential's gradient is infinite where this move meets the edge."""
    edge = y + move
    if psi.domain._nonnegative:
        edge[edge <= 8 * EPS * y] = 0.0
    else:  # rounding may have left it just inside
        edge = edge + 8 * EPS * (edge - psi.domain._center(edge.shape))
    try:
        return not np.isfinite(psi.potential(edge)) or not all_finite(psi.to_dual(edge))
    except Exception as error:
        if is_too_far(error):
            return True
        raise


def _relative_size(domain: Domain, y: Array, step: Array, constrained: bool) -> float:
    if _multiplicative(domain, y, constrained):
        resting = (y <= 2 * SMALLEST_WEIGHT) & (step < 0)
        return largest(np.where(resting, 0.0, step / y))
    scale = np.abs(y) + np.abs(step)
    scale += 1e-6 * largest(y) + TINY
    if not constrained:
        scale = np.minimum(scale, domain._room(y) + 8 * EPS / CONVERGED * scale)
    return largest(step / scale)


def _damp(
    psi: Potential, z: Array, y: Array, step: Array, excess: Array, constrained: bool
) -> Array | None:
    """Halve the step until ψ − ⟨z, ·⟩ falls, or rises by no more than its rounding."""
    domain = psi.domain
    z = domain._level(y, z)
    value = psi.potential(y)
    rounding = 64 * precision(value) * (abs(value) + dot(np.abs(z), np.abs(y)))
    length = 1.0
    if not (constrained or _multiplicative(domain, y, constrained)):
        reach = domain._reach(y, step)
        length = 1.0 if reach > 1 else 0.9 * reach
    for _ in range(200):
        trial = _move(domain, y, length * step, constrained)
        if np.array_equal(trial, y):
            return None
        try:
            change = psi.potential(trial) - value - dot(z, trial - y)
            wanted = 1e-4 * min(dot(excess, trial - y), 0.0)
            if change <= wanted + rounding and all_finite(psi.to_dual(trial)):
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
    excess = psi.to_dual((y + trial) / 2) + psi.to_dual(trial) - 2 * z
    return -np.inf < dot(psi.domain._level(y, excess), trial - y) < 0


def _multiplicative(domain: Domain, y: Array, constrained: bool) -> bool:
    return domain._nonnegative and not constrained and bool(y.min() > 0)


def _move(domain: Domain, y: Array, step: Array, constrained: bool) -> Array:
    if not _multiplicative(domain, y, constrained):
        return domain.project(y + step) if constrained else y + step
    # Weights move along a curve with the same tangent, which crosses many orders of magnitude
    # in a few steps. A long fall is tempered: Newton's method climbs back from one only slowly.
    rate = np.minimum(step / y, 100.0)
    moved = y * np.exp(np.maximum(rate, -3 * np.log1p(np.abs(rate))))
    if domain._normal(y) is not None:
        moved /= moved.sum()
    return _lifted(domain, moved)


def _lifted(domain: Domain, y: Array) -> Array:
    return np.maximum(y, SMALLEST_WEIGHT) if domain._nonnegative else y
