"""What the methods without momentum share: each is one map from a point and a step size."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from geomirror.arrays import SMALLEST_WEIGHT, Array, all_finite, dot, show, unmoved
from geomirror.errors import Status, StepError
from geomirror.methods.backtracking import Backtracking
from geomirror.methods.base import Method, Run
from geomirror.methods.probe import Probe
from geomirror.methods.task import Task

State = TypeVar("State")

# A step must gain this share of what the gradient predicts (Armijo's rule).
SUFFICIENT = 0.1
# Under a barrier, a long step is tried once it is this many times all earlier steps together.
LEAP = 10
# Nor may one step cut a slack by more than this: only a step as long again could undo it.
PLUNGE = 100


@dataclass(frozen=True)
class Descent(Method, Generic[State]):
    """A method that carries a `State` beside its point."""

    @abstractmethod
    def _begin(self, task: Task) -> State:
        """Check the task, and return the state at its start."""

    @abstractmethod
    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        """The point and the state after one step of size `eta`."""

    def _start(self, task: Task) -> Run:
        return Searching(self, task) if self.step is None else Scheduled(self, task)


class Scheduled(Run, Generic[State]):
    """A run with the steps that the user gave."""

    def __init__(self, method: Descent[State], task: Task) -> None:
        self.method = method
        self.task = task
        self.state = method._begin(task)
        self.x = self.iterate = task.x0
        self.k = 0

    def update(self, gradient: Array) -> None:
        method = self.method
        eta = method.step if type(method.step) is float else method._step_at(self.k)
        x, state = method._advance(self.task, self.x, self.state, gradient, eta)
        self.x = self.iterate = finite(x, eta)
        self.state = state
        self.k += 1


class Searching(Run, Generic[State]):
    """A run that backtracks."""

    def __init__(self, method: Descent[State], task: Task) -> None:
        self.method = method
        self.task = task
        self.state = method._begin(task)
        self.objective = task.values("backtracking", "Give the method a step")
        self.probe = Probe(self.objective)
        self.backtracking = Backtracking(task, target=0.5 / (1 - SUFFICIENT), momentum=False)
        self.elapsed = 0.0
        self.x = self.iterate = task.x0

    def update(self, gradient: Array) -> None:
        task, x = self.task, self.x
        value = self.objective.value(x)
        leaping = False  # whether to lengthen the step until a tiny weight comes into sight

        def attempt(eta: float) -> tuple[tuple[Array, State, float], float | None]:
            nonlocal leaping
            y, state = self.method._advance(task, x, self.state, gradient, eta)
            slope = task.slope(x, gradient, finite(y, eta))
            if task.metric._barrier and task.domain._reach(x, y - x) < 1 + 1 / PLUNGE:
                return (y, state, eta), 2.0
            leaping = leaping or task.reviving(x, gradient, y)
            if leaping and self.probe.is_level(x, value, gradient, y):
                return (y, state, eta), None
            if slope >= 0:
                return (y, state, eta), None if unmoved(x, y) else 2.0
            strain = self.probe.curvature(x, value, gradient, y, slope) / -slope
            if strain <= 1 - SUFFICIENT and math.isinf(self.objective.trial(y, with_gradient=True)):
                strain = math.inf
            return (y, state, eta), strain / (1 - SUFFICIENT)

        self.x, self.state, eta = self.backtracking.search(attempt, x, gradient)
        self.iterate = self.x
        self.elapsed += eta
        if task.metric._barrier:
            self._settle_or_leap(self.x - x, self.objective.gradient(self.x) - gradient)

    def _settle_or_leap(self, move: Array, change: Array) -> None:
        """Choose the next trial from Barzilai and Borwein's two steps, in the metric.

        Only long steps bring a barrier near a face, and they are safe only once the directions
        along the face are at rest. Short steps see to that, and the long one grows as they do.
        """
        metric, curvature = self.task.metric, dot(move, change)
        if not curvature > 0:
            return
        step = dot(move, metric.apply(self.x, move)) / curvature
        if step < LEAP * self.elapsed:
            step = curvature / (dot(change, metric.solve(self.x, change)) or math.nan)
        if 0 < step < math.inf:
            self.backtracking.step = step


def finite(x: Array, eta: float) -> Array:
    """`x`, the result of a step, which must be finite."""
    if all_finite(x):
        return x
    raise StepError(
        f"a step of size {eta:.6g} gives a point that is not finite, {show(x)}. Shorten the step, "
        "or check that the objective is bounded below.",
        Status.NOT_FINITE,
    )


def within(method: Method, task: Task, w: Array, y: Array, eta: float) -> Array:
    """`y`, the result of a step from `w` that nothing keeps in the domain, if it stayed there."""
    domain = task.domain
    searching = method.step is None and domain._interior(w)
    if not (domain._interior if searching else domain.contains)(finite(y, eta)):
        raise StepError(
            f"a step of size {eta:.6g} from w = {show(w)} leaves {domain}, for {show(y)}. Shorten "
            "the step, or use a metric that grows without bound at the edge with Mirrorless, or "
            "use MirrorDescent.",
            Status.LEFT_DOMAIN,
        )
    # These methods have no logarithms to keep, so a search does not let weights underflow.
    return np.maximum(y, np.minimum(w, SMALLEST_WEIGHT)) if searching and domain._nonnegative else y
