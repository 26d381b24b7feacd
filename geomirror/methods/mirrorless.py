"""Mirror descent without a mirror."""

from dataclasses import dataclass, field
from typing import TypeAlias

from geomirror.arrays import Array
from geomirror.methods.base import Run
from geomirror.methods.descent import Descent, Scheduled
from geomirror.methods.task import Task
from geomirror.numerics.frozen_path import FrozenPath, tolerance
from geomirror.numerics.native.objective import CompiledObjective
from geomirror.numerics.native.path import NativePath, Stretch

State: TypeAlias = tuple[FrozenPath, Array]


@dataclass(frozen=True)
class Mirrorless(Descent[State]):
    """w ← w(η), where ẇ = −H(w)⁻¹g from w, and g = ∇F is frozen at the start of the step.

    It takes one gradient a step and needs only H. Where H = ∇²ψ it is mirror descent: Theorem 1
    of Gunasekar, Woodworth and Srebro, "Mirrorless Mirror Descent: A Natural Derivation of
    Mirror Descent".

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    rtol
        The integrator's tolerance, relative to the least of a coordinate's size, its distance from
        the edge, and 300 times its move in the step.
    """

    rtol: float = field(default=1e-8, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(rtol=tolerance(self.rtol))

    def _start(self, task: Task) -> Run:
        native = task.tensor and isinstance(task.objective, CompiledObjective)
        return (
            Sprinting(self, task)
            if native and isinstance(self.step, float)
            else super()._start(task)
        )

    def _begin(self, task: Task) -> State:
        solve = task.primal()._solver(task.x0, self.rtol / 10)
        parts = solve, task.domain, task.x0, self.rtol
        path = NativePath(*parts, task.tensor) if task.tensor else FrozenPath(*parts)
        return path, path.chart.lift(task.x0)

    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        path, coordinates = state
        coordinates = path.advance(coordinates, gradient, eta)
        return path.chart.point(coordinates), (path, coordinates)


class Sprinting(Scheduled[State]):
    """A run with a fixed step, whose metric and objective are both native."""

    def sprint(self, gradient: Array, steps: int, tol: float) -> Stretch | None:
        (path, start), objective = self.state, self.task.objective
        assert isinstance(path, NativePath) and isinstance(objective, CompiledObjective)
        stretch = path.sprint(start, gradient, self.method._step_at(self.k), objective, steps, tol)
        if stretch is not None:
            self.x = self.iterate = stretch.points[-1]
            self.state = path, self.x
            self.k += len(stretch.points)
        return stretch
