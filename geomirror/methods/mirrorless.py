"""Mirror descent without a mirror."""

from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from geomirror.arrays import Array, largest
from geomirror.integrate.frozen_path import FrozenPath, tolerance
from geomirror.methods.base import Run
from geomirror.methods.descent import Descent, Searching
from geomirror.methods.task import Task

State: TypeAlias = tuple[FrozenPath, Array]

# After this many of its relaxation times a path is within 2% of where it ends.
RELAXATIONS = 4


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
    _pure = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(rtol=tolerance(self.rtol))

    def __start__(self, task: Task) -> Run:
        if self.step is None:
            return Unsaturated(task, self._begin(task), partial(self._advance, task))
        return super().__start__(task)

    def _begin(self, task: Task) -> State:
        path = task.primal().path(task.x0, self.rtol)
        path.searching = self.step is None
        return path, path.chart.lift(task.x0)

    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        path, coordinates = state
        coordinates = path.advance(coordinates, gradient, eta)
        return path.chart.point(coordinates), (path, coordinates)


class Unsaturated(Searching[State]):
    """A search that stops lengthening its step once the path has come to rest.

    On a curved set ⟨g, ·⟩ can have a minimum. Every step that reaches it passes the search, and
    a longer one only makes the integration stiff.
    """

    def update(self, gradient: Array) -> None:
        x, search, space = self.x, self.backtracking, self.task.space
        super().update(gradient)
        if search.step is None or space.hull is space:
            return
        # Not the last move, which in a product may lie wholly in the flat parts.
        probe = space.tangent(np.cos(np.arange(1.0, x.size + 1)), x)
        if rate := largest(self.task.geometry.solve(x, space.bend(x, probe, gradient))):
            search.step = min(search.step, RELAXATIONS * largest(probe) / rate)
