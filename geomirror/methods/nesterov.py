"""Nesterov's accelerated gradient method."""

from dataclasses import KW_ONLY, dataclass

from geomirror.arrays import Array, dot, number
from geomirror.errors import ArgumentError
from geomirror.methods.backtracking import Backtracking
from geomirror.methods.base import Method, Run, step_at
from geomirror.methods.coupling import TARGET
from geomirror.methods.descent import finite
from geomirror.methods.probe import Probe
from geomirror.methods.restarts import Restarts, Rule, read_rule
from geomirror.methods.task import Task
from geomirror.metrics.mirror import Mirror


@dataclass(frozen=True)
class Nesterov(Method):
    """The Euclidean baseline. The iterate is y.

        y₊ = Π(x − s∇f(x)),  x ← y₊ + k/(k + r + 1)·(y₊ − y)

    With a given step, x may lie outside the domain, and f must be defined there. With
    backtracking, x is projected back.

    Parameters
    ----------
    step
        s: a number, a function of the iteration, or None for backtracking.
    r
        As in `accelerated_flow`; 2 is the classical method.
    restart
        "gradient", "speed", "function", or a period in steps. A restart sets x to y and k to 0.
    """

    _: KW_ONLY
    r: float = 2
    restart: Rule = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(r=number(self.r, "r", above=0), restart=read_rule(self.restart))

    def __start__(self, task: Task) -> Run:
        geometry = task.dual("Nesterov")
        if geometry.moduli() != (2, 1, 1):
            raise ArgumentError(
                f"Nesterov is for the Euclidean metric, not {task.geometry}; use "
                "AcceleratedMirrorDescent."
            )
        return Extrapolating(self, task, geometry)


class Extrapolating(Run):
    """A run of `Nesterov`."""

    def __init__(self, method: Nesterov, task: Task, geometry: Mirror) -> None:
        self.geometry = geometry
        self.method = method
        self.task = task
        self.restarts = Restarts(method.restart, task)
        if method.step is None:
            self.objective = task.values("backtracking", "Give the method a step")
            self.probe = Probe(self.objective)
            self.backtracking = Backtracking(task, TARGET, momentum=True)
        self.x = self.iterate = task.x0
        self.clock = self.nit = 0

    def update(self, gradient: Array) -> None:
        method, k, old = self.method, self.clock, self.iterate
        if method.step is None:
            y = self._search(gradient)
        else:
            y = self._descend(gradient, step_at(method.step, self.nit))
        x: Array = y + k / (k + method.r + 1) * (y - old)
        k += 1
        # The gradient of the constrained problem is what is left of it after the projection.
        if self.restarts.due(k, y - old, lambda: dot(self.x - y, y - old), y):
            x, k = y, 0
        if method.step is None:
            inside = x if x is y else self.task.space.project(x)
            x = self.probe.first_usable(inside, y, self.x)
            if x is not inside:
                y, k = x, 0
        self.x, self.iterate, self.clock = x, y, k
        self.nit += 1

    def _descend(self, gradient: Array, s: float) -> Array:
        return finite(self.task.mirror(self.geometry, self.x - s * gradient, s, near=self.x)[0], s)

    def _search(self, gradient: Array) -> Array:
        x, value = self.x, self.objective.value(self.x)

        def attempt(s: float) -> tuple[Array, float]:
            y = self._descend(gradient, s)
            allowance = dot(y - x, y - x) / (2 * s)
            if not allowance:
                return y, 0.0
            return y, self.probe.curvature(x, value, gradient, y, allowance) / allowance

        self.backtracking.age = self.clock
        y = self.backtracking.search(attempt, x, gradient)
        self.backtracking.require_motion(x, gradient, y, self.iterate)
        return y
