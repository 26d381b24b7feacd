"""The step sizes of a comparison, and the flows at the times of their iterates."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geomirror.analysis.course import Course, accelerated_course, gradient_course
from geomirror.analysis.entrants import Entrant
from geomirror.analysis.expansion import STATIONS, Expansion, step_count
from geomirror.arrays import Array, finite_floats, show
from geomirror.errors import ArgumentError, LimitError, StepError
from geomirror.flows.averaging import SKETCH_RTOL
from geomirror.integrate.motion import Motion

FLOW_RTOL = 1e-12
MAX_STEPS = 1_000_000


class Plan(NamedTuple):
    """The step sizes, and each flow up to the horizon or an `error`.

    `grids` and `courses` are keyed by the r of the flow, which is None for the gradient flow.
    `grids` holds the times of the iterates at each step size.
    """

    expansion: Expansion
    steps: Array
    notes: list[str]
    grids: dict[float | None, list[Array]]
    courses: dict[float | None, Course]
    error: StepError | None
    rtol: float


def make_plan(
    expansion: Expansion,
    start: Array,
    entrants: dict[str, Entrant],
    steps: Array | None,
    horizon: float,
) -> Plan:
    """Choose the steps, unless they are given, and integrate each flow that a method follows."""
    objective, motion = expansion.objective, expansion.geometry.motion(start)
    objective.check(start)
    # The noise of finite differences would defeat a tighter tolerance.
    rtol = motion.attainable(100 * FLOW_RTOL if objective.by_differences else FLOW_RTOL, objective)
    notes: list[str] = []
    if steps is None:
        steps, notes = _default_steps(expansion, motion, entrants, horizon, rtol)
    names = {entrant.r: name for name, entrant in entrants.items()}
    grids = {r: _grids(steps, r, horizon) for r in names}
    courses, error = {}, None
    for r, name in names.items():
        times = np.unique(np.concatenate([*grids[r], [horizon]]))
        courses[r], failure = _course(expansion, motion, name, r, times, rtol)
        error = error or failure
    return Plan(expansion, steps, notes, grids, courses, error, rtol)


def read_steps(steps: ArrayLike) -> Array:
    """The step sizes, which must be positive."""
    sizes = np.atleast_1d(finite_floats(steps, "steps"))
    if sizes.ndim != 1 or sizes.min() <= 0:
        raise ArgumentError(
            f"steps is {show(sizes)}; it must list step sizes that are positive and no longer "
            "than the horizon."
        )
    return sizes


def _grids(sizes: Array, r: float | None, horizon: float) -> list[Array]:
    ticks = sizes if r is None else np.sqrt(sizes)
    if ticks.max() > horizon * (1 + 1e-9):
        raise ArgumentError(
            f"steps is {show(sizes)}; it must list step sizes that are positive and no longer "
            f"than horizon = {horizon:g}."
            + " An accelerated step s lasts the time √s."
            * (r is not None)
        )
    if horizon / ticks.min() > MAX_STEPS:
        raise LimitError(
            f"the step {sizes.min():g} needs {horizon / ticks.min():.3g} iterations to reach the "
            f"horizon; the limit is {MAX_STEPS:,}. Lengthen the step or shorten the horizon."
        )
    return [tick * np.arange(math.floor(horizon / tick + 1e-9) + 1) for tick in ticks]


def _course(
    expansion: Expansion, motion: Motion, name: str, r: float | None, times: Array, rtol: float
) -> tuple[Course, StepError | None]:
    objective, geometry = expansion
    if r is None:
        return gradient_course(objective, motion, times, rtol)
    geometry.space.require_flat(name)
    return accelerated_course(name, r, objective, geometry.dual(name), motion.x0, times, rtol)


def _default_steps(
    expansion: Expansion, motion: Motion, entrants: dict[str, Entrant], horizon: float, rtol: float
) -> tuple[Array, list[str]]:
    """Five steps that suit every method. Each doubles the iterations of the longest run."""
    first, shared, notes = math.inf, math.inf, []
    for name, (_, r, gamma) in entrants.items():
        if r is not None:
            times = np.linspace(0, horizon, STATIONS)
            sketch = _course(expansion, motion, name, r, times, max(rtol, SKETCH_RTOL))[0]
            rate = max(gamma, 1) * expansion.stiffness(np.array(sketch.points), motion)
            # The gradient step damps the flow at the rate γL√s, and is stable while γLs < 1.
            count, stable = step_count(20 + 2 * rate * horizon**2, horizon * math.sqrt(2 * rate))
            first = min(first, (horizon / count) ** 2)
            # Beside a method that takes horizon/s iterations, stability has to be enough.
            shared = min(shared, (horizon / step_count(0, horizon * math.sqrt(2 * rate))[0]) ** 2)
            if not stable:
                notes.append(f"The flow of {name} is too stiff for the default steps. Pass steps=.")
    if all(entrant.r is not None for entrant in entrants.values()):
        return first / 4.0 ** np.arange(5), notes
    steps, stiff = expansion.default_steps(motion, horizon, rtol)
    while steps[0] > shared:
        steps = steps / 2
    if steps[0] > first:
        notes.append(
            "The default steps suit the gradient flow, and may be too long to show the order of an "
            "accelerated method. Compare that alone, or pass steps=."
        )
    return steps, notes + stiff
