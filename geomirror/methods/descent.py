"""What the methods without momentum share: each is one map from a point and a step size."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from geomirror.arrays import SMALLEST_WEIGHT, Array, all_finite, show, unmoved
from geomirror.errors import Status, StepError
from geomirror.methods.backtracking import Backtracking, is_lost
from geomirror.methods.base import Method, Run, Step, step_at
from geomirror.methods.probe import Probe
from geomirror.methods.sprinter import Sprinter
from geomirror.methods.task import Task
from geomirror.native.stretch import Stretch

State = TypeVar("State")
# From a point, a state, a gradient and a step size to the next point and state.
Advance: TypeAlias = Callable[[Array, State, Array, float], tuple[Array, State]]
# The same, told after the state at which other point the gradient was read.
AdvanceWith: TypeAlias = Callable[[Array, State, Array, Array, float], tuple[Array, State]]

# A step must gain this share of what the gradient predicts (Armijo's rule).
SUFFICIENT = 0.1


@dataclass(frozen=True)
class Descent(Method, Generic[State]):
    """A method that carries a `State` beside its point."""

    # Whether a fixed step depends only on the arguments of `_advance`, and so can be traced.
    _pure: ClassVar[bool] = False

    @abstractmethod
    def _begin(self, task: Task) -> State:
        """Check the task, and return the state at its start."""

    @abstractmethod
    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        """The point and the state after one step of size `eta`."""

    def _advance_with(
        self, task: Task, w: Array, state: State, at: Array, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        """`_advance` from `w`, with all that the method freezes read at the point `at`."""
        return self._advance(task, w, state, gradient, eta)

    def __rule__(self, task: Task) -> tuple[State, AdvanceWith[State]]:
        """The first state and the step, for a method that is built from this one."""
        return self._begin(task), partial(self._advance_with, task)

    def __start__(self, task: Task) -> Run:
        state, advance = self._begin(task), partial(self._advance, task)
        if self.step is None:
            return Searching(task, state, advance)
        run = Scheduled(task, state, advance, self.step)
        if self._pure and isinstance(self.step, float):
            run.sprinter = Sprinter(task, self._advance, self.step)
        return run


class Scheduled(Run, Generic[State]):
    """A run with the steps that the user gave."""

    sprinter: Sprinter | None = None

    def __init__(self, task: Task, state: State, advance: Advance[State], step: Step) -> None:
        self.task, self.state, self.advance, self.step = task, state, advance, step
        self.x = self.iterate = task.x0
        self.k = 0

    def update(self, gradient: Array) -> None:
        eta = step_at(self.step, self.k)
        x, state = self.advance(self.x, self.state, gradient, eta)
        self.x = self.iterate = finite(x, eta)
        self.state = state
        self.k += 1

    def sprint(self, gradient: Array, steps: int, tol: float) -> Stretch | None:
        taken = self.sprinter and self.sprinter.run(self.x, self.state, gradient, steps, tol)
        if not taken:
            return None
        stretch, self.state = taken
        self.x = self.iterate = stretch.points[-1]
        self.k += len(stretch.points)
        return stretch


class Searching(Run, Generic[State]):
    """A run that backtracks."""

    def __init__(self, task: Task, state: State, advance: Advance[State]) -> None:
        self.task, self.state, self.advance = task, state, advance
        self.objective = task.values("backtracking", "Give the method a step")
        self.probe = Probe(self.objective)
        self.backtracking = Backtracking(task, target=0.5 / (1 - SUFFICIENT), momentum=False)
        self.elapsed = 0.0
        self.x = self.iterate = task.x0

    def update(self, gradient: Array) -> None:
        task, x = self.task, self.x
        value = self.objective.value(x)
        search = self.backtracking
        search.narrow = False

        def attempt(eta: float) -> tuple[tuple[Array, State, float], float | None]:
            y, state = self.advance(x, self.state, gradient, eta)
            slope = task.slope(x, gradient, finite(y, eta))
            if task.geometry.longest_share(x, y - x) < 1:
                return (y, state, eta), 2.0
            # Lengthen the step until a tiny weight that is rising comes into sight.
            search.narrow = search.narrow or task.reviving(x, gradient, y)
            if search.narrow and self.probe.is_level(x, value, gradient, y):
                return (y, state, eta), None
            if slope >= 0:
                return (y, state, eta), None if unmoved(x, y) else 2.0
            strain = self.probe.curvature(x, value, gradient, y, slope) / -slope
            if strain <= 1 - SUFFICIENT and math.isinf(self.objective.trial(y, with_gradient=True)):
                strain = math.inf
            if 1 - SUFFICIENT < strain < math.inf and is_lost(task, x, gradient, y):
                return (y, state, eta), None
            return (y, state, eta), strain / (1 - SUFFICIENT)

        self.x, self.state, eta = search.search(attempt, x, gradient)
        self.iterate = self.x
        self.elapsed += eta
        change = task.space.change(x, gradient, self.x, self.objective.gradient(self.x))
        if step := task.geometry.pace(self.x, self.x - x, change, self.elapsed):
            self.backtracking.step = step


def finite(x: Array, eta: float) -> Array:
    """`x`, the result of a step, which must be finite."""
    if all_finite(x):
        return x
    raise StepError(
        f"a step of size {eta:.6g} gives a point that is not finite, {show(x)}. Check that the "
        "objective is bounded below.",
        Status.NOT_FINITE,
        too_long=True,
    )


def within(searching: bool, task: Task, w: Array, y: Array, eta: float) -> Array:
    """`y`, the result of a step from `w` that nothing keeps in the domain, if it stayed there."""
    space = task.space
    searching = searching and space.interior(w)
    if not (space.interior if searching else space.contains)(finite(y, eta)):
        raise StepError(
            f"a step of size {eta:.6g} from w = {show(w)} leaves {space}, for {show(y)}. "
            "MirrorDescent stays inside, and so does Mirrorless under a metric that grows without "
            "bound at the edge.",
            Status.LEFT_DOMAIN,
            too_long=True,
        )
    # These methods have no logarithms to keep, so a search does not let weights underflow.
    if searching:
        return np.maximum(y, np.minimum(w, SMALLEST_WEIGHT), out=y.copy(), where=space.weights)
    return y
