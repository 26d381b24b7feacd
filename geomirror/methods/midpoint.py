"""The midpoint rule, around any of the three basic methods."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from geomirror.arrays import Array, all_finite
from geomirror.errors import ArgumentError, Status, StepError
from geomirror.methods.base import Run, Step, step_at
from geomirror.methods.descent import AdvanceWith, Descent, finite
from geomirror.methods.mirror_descent import MirrorDescent
from geomirror.methods.mirrorless import Mirrorless
from geomirror.methods.natural_gradient import NaturalGradient
from geomirror.methods.task import Task

# The state of the inner method, and its step.
State: TypeAlias = tuple[Any, AdvanceWith[Any]]


@dataclass(frozen=True)
class Midpoint(Descent[State]):
    """Take half a step of `method`, read the gradient there, and take the whole step with that.

    Natural gradient reads H there too. For two gradients a step, the distance from the flow is
    O(η²) instead of O(η). That needs a smooth flow: where an L1 penalty or a projection puts a
    kink in it, the order can fall to 1.

    A `Stepper` takes two updates a step. After the first, its `x` is the midpoint and its
    `iterate` has not moved.

    Parameters
    ----------
    method
        A `NaturalGradient`, `MirrorDescent` or `Mirrorless`, whose step is a number or a schedule.

    Examples
    --------
    >>> import geomirror as gm
    >>> method = gm.Midpoint(gm.NaturalGradient(0.1))
    >>> gm.minimize(lambda w: w @ w / 2, [1.0], gm.Euclidean(), method, maxiter=1).x
    array([0.905])
    """

    backtracks = False

    step: Step = field(default=None, init=False, repr=False)
    method: NaturalGradient | MirrorDescent | Mirrorless

    def __post_init__(self) -> None:
        if not isinstance(self.method, NaturalGradient | MirrorDescent | Mirrorless):
            raise ArgumentError(
                f"Midpoint was given {self.method!r:.80}; it takes a NaturalGradient, "
                "MirrorDescent or Mirrorless with a step, as in Midpoint(Mirrorless(0.1)). For a "
                "comparison, pass lambda step: Midpoint(Mirrorless(step))."
            )
        if self.method.step is None:
            raise ArgumentError(
                "Midpoint does not backtrack; give its method a step, as in "
                f"Midpoint({type(self.method).__name__}(0.1))."
            )
        self._set(step=self.method.step)

    def __start__(self, task: Task) -> Run:
        if task.objective is None:
            return Halting(task, self._begin(task), self.step)
        return super().__start__(task)

    def _begin(self, task: Task) -> State:
        return self.method.__rule__(task)

    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        assert task.objective is not None
        middle = _halfway(w, state, gradient, eta)
        gradient = task.objective.gradient(middle)
        if not all_finite(gradient):
            raise StepError(
                f"halfway through a step of size {eta:.6g}, at w = {task.space.show(middle)}, the "
                "gradient is not finite. Shorten the step.",
                Status.NOT_FINITE,
            )
        return _whole_way(w, state, middle, gradient, eta)


class Halting(Run):
    """A run without an objective, which halts at each midpoint to be given the gradient there."""

    def __init__(self, task: Task, state: State, step: Step) -> None:
        self.state, self.step = state, step
        self.x = self.iterate = task.x0
        self.k = 0
        self.eta: float | None = None  # of the step that is half done

    def update(self, gradient: Array) -> None:
        if self.eta is None:
            eta = step_at(self.step, self.k)
            self.x, self.eta = _halfway(self.iterate, self.state, gradient, eta), eta
        else:
            self.x, self.state = _whole_way(self.iterate, self.state, self.x, gradient, self.eta)
            self.iterate, self.eta = self.x, None
            self.k += 1


def _halfway(w: Array, state: State, gradient: Array, eta: float) -> Array:
    inner, advance = state
    return finite(advance(w, inner, w, gradient, eta / 2)[0], eta)


def _whole_way(
    w: Array, state: State, middle: Array, gradient: Array, eta: float
) -> tuple[Array, State]:
    inner, advance = state
    reached, inner = advance(w, inner, middle, gradient, eta)
    return finite(reached, eta), (inner, advance)
