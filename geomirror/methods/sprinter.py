"""Many steps of a method at once, in native code."""

from collections.abc import Callable
from typing import Any, TypeAlias

from geomirror.arrays import Array
from geomirror.methods.task import Task
from geomirror.native.path import NativePath
from geomirror.native.stretch import Stretch

# From a task, a point, a state, a gradient and a step size to the next point and state.
Rule: TypeAlias = Callable[[Task, Array, Any, Array, float], tuple[Array, Any]]


class Sprinter:
    """Repeats a method's rule with the fixed step `eta`, where the task has been compiled."""

    def __init__(self, task: Task, rule: Rule, eta: float) -> None:
        self.task, self.rule, self.eta = task, rule, eta

    def run(
        self, w: Array, state: Any, gradient: Array, steps: int, tol: float
    ) -> tuple[Stretch, Any] | None:
        """Up to `steps` steps, as far as a residual of `tol`, and the state after them."""
        if not (state and isinstance(path := state[0], NativePath)):
            return None
        stretch = path.sprint(w, gradient, self.eta, self.task.objective, steps, tol)
        return stretch and (stretch, (path, stretch.points[-1]))
