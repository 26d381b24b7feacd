"""Step sizes found by trial, with no Lipschitz constant."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from geomirror.arrays import EPS, Array, dot, largest, show, unmoved
from geomirror.errors import SHORTEN, LimitError, MetricError, Status, StepError, is_too_far
from geomirror.integrate.trail import CostlyError
from geomirror.methods.task import Task

T = TypeVar("T")

TRIALS = 400
LONGEST_STEP = 1e300
# Momentum may add up moves that are each lost in rounding, so it gets this many steps to do so.
IDLE_STEPS = 20


class Backtracking:
    """Searches for a step whose strain is at most 1.

    The next search starts from the step that would have had the strain `target`, as Barzilai and
    Borwein's does. Momentum builds on past steps, so for a method that has it, the step grows
    only gently once it has met its limit, unless it becomes far too short.
    """

    def __init__(self, task: Task, target: float, *, momentum: bool, first: float = 1.0) -> None:
        self.task = task
        self.target = target
        self.momentum = momentum
        self.gentle = False
        self.age = 0  # of the momentum, in steps
        self.first = first  # the first trial, as a share of `first_step`
        self.step: float | None = None
        # The step at which an obstacle began to cut every search short.
        self.hemmed_in: float | None = None
        # Whether a step that gains may lie just between one that moves nothing and one that fails.
        self.narrow = False
        self.idle = 0  # steps in a row that have moved nothing
        self.limited = False  # whether a longer one has failed in that time

    def search(
        self, attempt: Callable[[float], tuple[T, float | None]], x: Array, gradient: Array
    ) -> T:
        """The outcome of the first acceptable `attempt(step)`, which also returns its strain.

        The strain is the objective's curvature over the step, as a share of what the method can
        bear, and grows about in proportion to the step. It is None if nothing moved.
        """
        step = self.step or self.first * first_step(self.task, x, gradient)
        too_short, too_long = 0.0, math.inf
        obstacle: StepError | None = None
        growth = 100.0
        for _ in range(TRIALS):
            try:
                outcome, strain = attempt(step)
            except CostlyError as error:
                obstacle, too_long, step = error, step, error.reached
                if step > too_short:
                    continue
                step, strain = too_long, math.inf
            except StepError as error:
                obstacle, strain = despite_search(error), math.inf
            except Exception as error:
                if not is_too_far(error):
                    raise
                obstacle, strain = not_finite(x, f"raises {error!r}"), math.inf
            else:
                if strain is not None and strain <= 1:
                    self._watch(step, obstacle)
                    self._aim(step, self.target / strain if strain > 0 else math.inf)
                    return outcome
                if strain is not None:
                    obstacle = None if strain < math.inf else not_finite(x, "is not finite")
                    self.limited = self.limited or obstacle is None
            if strain is None:
                too_short = step
            else:
                too_long = step
            if too_short >= LONGEST_STEP or too_long < too_short * (1 + 1e-6 if self.narrow else 2):
                break
            if too_short and too_long < math.inf:
                step = math.sqrt(too_short) * math.sqrt(too_long)
            elif strain is None:
                step, growth = min(step * growth, LONGEST_STEP), growth * 100
            else:
                step *= min(max(self.target / strain, 0.1), 0.5) if strain < math.inf else 0.25
        raise (
            explained(obstacle)
            if obstacle
            else NoProgressError("backtracking found no step that lowers the objective.")
        )

    def require_motion(self, x: Array, gradient: Array, *points: Array) -> None:
        """Raise once all the `points` of a method with momentum have come to rest at `x`."""
        task = self.task
        if not all(
            is_lost(task, x, gradient, y) and not task.reviving(x, gradient, y) for y in points
        ):
            self.idle, self.limited = 0, False
            return
        self.idle += 1
        if self.idle > IDLE_STEPS and (self.limited or self.step == LONGEST_STEP):
            raise NoProgressError("backtracking found no step that lowers the objective.")

    def _aim(self, step: float, factor: float) -> None:
        """Choose the next first trial."""
        if self.momentum:
            self.gentle = self.gentle or step < (self.step or 0.0)
            # Steady growth would pump energy into old momentum, so it fades with age.
            slow = max(1 + 10 / max(self.age, 100), factor / 1000)
            factor = min(factor, slow if self.gentle else 3.0)
        self.step = min(step * min(factor, 10.0), LONGEST_STEP)

    def _watch(self, step: float, obstacle: StepError | None) -> None:
        """Stop a run that is only creeping up on an obstacle, such as the edge of the domain."""
        self.hemmed_in = (self.hemmed_in or step) if obstacle else None
        if obstacle and self.hemmed_in and step < 1e-9 * self.hemmed_in:
            self.hemmed_in = None
            # A path that is costly but whole is no reason to stop.
            if not isinstance(cause := explained(obstacle), CostlyError):
                raise cause


class NoProgressError(StepError):
    """No step, however short, lowers the objective."""


def is_lost(task: Task, x: Array, gradient: Array, y: Array) -> bool:
    """Whether the move from x to y, and what it could gain, are lost in rounding.

    The move alone would not tell, as a coordinate far smaller than the others may still matter.
    """
    if not unmoved(x, y):
        return False
    pull = np.abs(task.space.level(x, task.subgradient(x, gradient)))
    return dot(pull, np.abs(y - x)) <= 8 * EPS * dot(pull + EPS * np.abs(gradient), np.abs(x))


def first_step(task: Task, x: Array, gradient: Array) -> float:
    """A step that moves no coordinate by much more than its size, or its distance to the edge."""
    try:
        velocity = task.geometry.solve(x, gradient)
    except (MetricError, LimitError):  # a mirror can work where its Hessian does not
        velocity = gradient
    size = largest(x) or 1.0
    room = task.space.room(x)
    speed = largest(velocity / np.where(room > 0, np.minimum(room, size), size))
    return 0.5 / speed if 1e-300 < speed < math.inf else 1.0


def explained(obstacle: StepError) -> StepError:
    """The obstacle, or for an abandoned trial, whatever its path runs into."""
    if isinstance(obstacle, CostlyError):
        try:
            obstacle.in_full()
        except StepError as error:
            return despite_search(error)
    return obstacle


def despite_search(error: StepError) -> StepError:
    """The error without its advice to shorten the step, which the search has been following."""
    return StepError(str(error).removesuffix(SHORTEN), error.status)


def not_finite(x: Array, what: str) -> StepError:
    return StepError(
        f"the objective or its gradient {what} at every step from w = {show(x)}, however short. "
        "If it is defined only on part of the space, pass that part as the metric's domain; if "
        "it is unbounded below, there is no minimum.",
        Status.NOT_FINITE,
    )
