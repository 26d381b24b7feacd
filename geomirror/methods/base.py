"""What a method is."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from geomirror.arrays import Array, number
from geomirror.errors import ArgumentError
from geomirror.methods.task import Task
from geomirror.native.stretch import Stretch

Step: TypeAlias = float | Callable[[int], float] | None


class Run(ABC):
    """A method at work on one task.

    Attributes
    ----------
    x
        Where the next gradient is wanted.
    iterate
        The present answer, which for most methods is the same array.
    """

    x: Array
    iterate: Array

    def is_settled(self) -> bool:
        """False if the run knows that a few more steps would still change the answer."""
        return True

    @abstractmethod
    def update(self, gradient: Array) -> None:
        """Take one step, or raise `StepError` or `MetricError` and change nothing."""

    def sprint(self, gradient: Array, steps: int, tol: float) -> Stretch | None:
        """Take several steps at once where that is faster, stopping at a residual of `tol`."""
        return None


@dataclass(frozen=True)
class Method(ABC):
    """Immutable settings, which any number of runs can share."""

    # Whether `step=None` asks for backtracking, so that a message may advise it.
    backtracks: ClassVar[bool] = True

    step: Step = None

    def __post_init__(self) -> None:
        if self.step is not None and not callable(self.step):
            self._set(step=number(self.step, "step", above=0))

    @abstractmethod
    def __start__(self, task: Task) -> Run:
        """Check the task, and return a run that is ready for its first gradient."""

    def _set(self, **settings: Any) -> None:
        for name, value in settings.items():
            object.__setattr__(self, name, value)


def step_at(step: Step, k: int) -> float:
    """The fixed or scheduled step of iteration k."""
    if isinstance(step, float):
        return step
    assert callable(step)
    return number(step(k), f"step({k})", above=0)


def as_method(method: Any) -> Method:
    """`method`, which must be a `Method`."""
    if isinstance(method, Method):
        return method
    remedy = "Pass one such as Mirrorless() or NaturalGradient(step=0.1)."
    if isinstance(method, type) and issubclass(method, Method):
        parameters = inspect.signature(method).parameters.values()
        needed = [each.name for each in parameters if each.default is each.empty]
        remedy = f"Call it: {method.__name__}({', '.join(needed)})."
    raise ArgumentError(f"method is {method!r:.80}; it must be a method's settings. {remedy}")
