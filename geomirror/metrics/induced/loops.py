"""Whether JJᵀ is a function of w, and whether the fields ∇φᵢ commute. Both are tested by loops."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular

from geomirror.arrays import EPS, Array, largest
from geomirror.errors import MetricError, StepError
from geomirror.integrate import ode
from geomirror.metrics.induced.lifting import Lifter, Spot
from geomirror.metrics.induced.parametrization import value_or_none
from geomirror.points import Point

# A gap counts if it is this many times the tolerance of the paths that show it.
MARGIN = 1000
LEG_EVALUATIONS = 2000


class PathDependenceError(MetricError):
    """A parametrization induces no metric, because JJᵀ depends on the way that w has come.

    Attributes
    ----------
    loop
        The corners of a closed polygon in w; the last is the first.
    u
        The parameters at the first corner. Follow u̇ = J⁺ẇ along the sides from there.
    before, after
        JJᵀ at the two ends.
    """

    loop: list[Point]
    u: Point
    before: Array
    after: Array


def examine(lifter: Lifter) -> bool:
    """Whether the fields commute; raises `PathDependenceError` if there is no metric at all."""
    rng = np.random.default_rng(0)
    trials = [
        (spot, _push(lifter, spot, rng, 0.0), _push(lifter, spot, rng, 0.5))
        for spot in _stations(lifter, rng)
    ]
    origin = lifter.origin
    trials.insert(0, (origin, _push(lifter, origin, rng, 0.5), _push(lifter, origin, rng, 0.5)))
    answers = (_commute(lifter, *trial) for trial in trials)
    if next(answers) and False not in answers:
        return True
    closed = [_comes_back(lifter, *trial) for trial in trials]
    if not any(closed[:2]):
        raise MetricError(
            "no loop from mapping(u0) could be followed, so JJᵀ may depend on the path. mapping "
            "must be smooth around u0, with a Jacobian that is far from singular."
        )
    return False


def _stations(lifter: Lifter, rng: np.random.Generator) -> Iterator[Spot]:
    """The start, and spots far from it, where terms show that a small start hides."""
    yield (origin := lifter.origin)
    size = largest(origin.u) or 1.0
    for scale in sorted({math.sqrt(size), 1.0, 3 * max(size, 1.0)}):
        u = origin.u + scale * rng.standard_normal(origin.u.size)
        if (w := value_or_none(lifter.phi.jacobian, u)) is None:
            continue
        move = w - origin.w
        # Which parameters grow depends on the signs, so each pair of coordinates gets all four.
        for each in _signed(move) if scale == 1 else [move]:
            target = origin.w + lifter.space.tangent(each)
            with suppress(MetricError):  # the flow need not reach all values of φ
                if lifter.space.interior(target):
                    yield lifter.above(target)


def _signed(move: Array) -> Iterator[Array]:
    """`move`, and its like with signs from each binary digit of the coordinate's index."""
    yield move
    index, sizes = np.arange(move.size), np.abs(move)
    for digit in range((move.size - 1).bit_length() + 1):
        signed = sizes * (-1) ** (index >> digit)
        if not np.array_equal(signed, move):
            yield signed
        if not np.array_equal(-signed, move):
            yield -signed


def _push(lifter: Lifter, spot: Spot, rng: np.random.Generator, power: float) -> Array:
    """A random force for a short glide. With `power` ½ it is the same in any units of w."""
    noise = rng.standard_normal(spot.w.size)
    z = lifter.space.symmetrized(np.where(spot.mobility > 0, noise / spot.mobility**power, 0.0))
    z *= (largest(spot.u) or 1.0) / largest(z @ spot.J)
    return lifter.phi.reach(spot.u, z) * z / 2


def _commute(lifter: Lifter, spot: Spot, a: Array, b: Array) -> bool | None:
    """Whether two glides end at the same place in either order; None if they do not last."""
    glide, u = lifter.phi.glide, spot.u
    try:
        by_a, by_b = glide(u, a), glide(u, b)
        gap = glide(by_a, b) - glide(by_b, a)
    except StepError:
        return None
    size = np.abs(by_a) + np.abs(by_b)
    return bool(np.all(np.abs(gap) <= 30 * lifter.phi.rtol * (size + 1e-2 * largest(size))))


def _comes_back(lifter: Lifter, spot: Spot, a: Array, b: Array) -> bool:
    """Whether a triangle could be followed; raises if JJᵀ is another at its end."""
    rtol = max(1e-11, lifter.phi.rtol)
    for share in (1, 1 / 4, 1 / 16):
        try:
            far = [lifter.spot(lifter.phi.glide(spot.u, share * z), z).w for z in (a, b)]
            corners, end = [spot.w, *far, spot.w], spot
            for first, second in pairwise(corners):
                end = _along(lifter, end, second - first, rtol)
            free, root = spot.factor
        except (StepError, MetricError):
            continue
        whitened = solve_triangular(root, end.J[free], trans="T")
        change = float(np.linalg.norm(whitened @ whitened.T - np.eye(len(free)), 2))
        condition = float(np.linalg.cond(root / np.sqrt(spot.mobility[free])))
        if change > MARGIN * (rtol + EPS * condition**2):
            raise _refusal(lifter, corners, spot, end, change)
        return True
    return False


def _along(lifter: Lifter, spot: Spot, side: Array, rtol: float) -> Spot:
    """Where u̇ = J⁺ẇ leads, as w moves straight by `side`."""

    def field(_: float, u: Array) -> Array:
        here = lifter.spot(u, spot.z)
        return here.force(side) @ here.J

    size = max(largest(spot.u), largest(field(0.0, spot.u)))
    solver = ode.Solver(field, 0.0, spot.u, 1.0, rtol / 10, 1e-4 * rtol * size)
    solver.first_step = 0.5
    with suppress(StepError):
        if solver.finish(budget=LEG_EVALUATIONS):
            return lifter.spot(solver.y, spot.z)
    raise MetricError("the side meets a point at which JJᵀ is singular.")


def _refusal(
    lifter: Lifter, corners: list[Array], start: Spot, end: Spot, change: float
) -> PathDependenceError:
    space = lifter.space
    before, after = start.J @ start.J.T, end.J @ end.J.T
    scale = np.sqrt(np.outer(start.mobility, start.mobility)) + 1e-300
    i, j = np.unravel_index(np.argmax(np.abs(after - before) / scale), before.shape)
    error = PathDependenceError(
        "mapping induces no metric from u0, because JJᵀ depends on the path. Around the loop "
        f"{' → '.join(map(space.show, corners[:-1]))} and back, its entry [{i}, {j}] goes from "
        f"{before[i, j]:.9g} to {after[i, j]:.9g}, and the matrix changes by {change:.1e} of "
        "itself. Another start may have a metric, as a balanced one has for UVᵀ; or run the flow "
        "in u, under Euclidean()."
    )
    error.loop = [space.layout.restore(w) for w in corners]
    error.u = lifter.phi.jacobian.space.layout.restore(start.u.copy())
    error.before, error.after = before, after
    return error
