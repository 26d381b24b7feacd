"""What a method is, and what it works on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from geomirror.arrays import EPS, Array, dot, largest, number, unmoved
from geomirror.errors import ArgumentError
from geomirror.metrics.base import Metric
from geomirror.metrics.hessian import HessianMetric, with_dual
from geomirror.numerics.native.compiler import Compiled
from geomirror.numerics.objective import Objective

Step: TypeAlias = float | Callable[[int], float] | None


class Task:
    """The metric, the start and, unless the user owns the loop, the objective of one run."""

    def __init__(
        self,
        metric: Metric,
        x0: Array,
        objective: Objective | None = None,
        *,
        tensor: Compiled | None = None,
    ) -> None:
        self.metric = metric
        self.domain = metric.domain
        self.x0 = x0
        self.objective = objective
        self.tensor = tensor  # H in native code

    def primal(self) -> Metric:
        """The metric, for a method that works from H alone."""
        self.metric._validate(self.x0)
        return self.metric

    def dual(self, user: str) -> HessianMetric:
        """The metric, for a method that needs its mirror."""
        metric = with_dual(self.metric, user)
        metric._check_mirror(self.x0)
        return metric

    def values(self, user: str, remedy: str) -> Objective:
        """The objective, for a setting that needs its values."""
        if self.objective is None:
            raise ArgumentError(
                f"{user} needs values of the objective, and a Stepper sees only gradients. "
                f"{remedy}, or use minimize."
            )
        return self.objective

    def value(self, x: Array) -> float:
        """The objective, for a run that has made sure of one."""
        assert self.objective is not None
        return self.objective.value(x)

    def mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        """∇ψ*(z) and its link."""
        return with_dual(self.metric, "a mirror step")._mirror(z, near)

    def reviving(self, x: Array, gradient: Array, y: Array) -> bool:
        """Whether all is at rest from x to y, but for a rising weight too small to matter yet."""
        if not self.domain._nonnegative:
            return False
        tiny = x <= 8 * EPS * x.max()
        if not (tiny.any() and unmoved(x, y)):
            return False
        pull = -self.domain._level(x, gradient)
        return bool(pull[tiny].max() > 1e-8 * largest(gradient))

    def slope(self, x: Array, gradient: Array, y: Array) -> float:
        """The change from x to y that the gradient predicts."""
        return dot(self.domain._level(x, gradient), y - x)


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

    @abstractmethod
    def update(self, gradient: Array) -> None:
        """Take one step, or raise `StepError` or `MetricError` and change nothing."""


@dataclass(frozen=True)
class Method(ABC):
    """Immutable settings, which any number of runs can share."""

    step: Step = None

    def __post_init__(self) -> None:
        if self.step is not None and not callable(self.step):
            self._set(step=number(self.step, "step", above=0))

    @abstractmethod
    def _start(self, task: Task) -> Run:
        """Check the task, and return a run that is ready for its first gradient."""

    def _step_at(self, k: int) -> float:
        """The fixed or scheduled step of iteration k."""
        if isinstance(self.step, float):
            return self.step
        assert callable(self.step)
        return number(self.step(k), f"step({k})", above=0)

    def _set(self, **settings: Any) -> None:
        for name, value in settings.items():
            object.__setattr__(self, name, value)


def as_method(method: Any) -> Method:
    """`method`, which must be a `Method`."""
    if isinstance(method, Method):
        return method
    remedy = "Pass one such as Mirrorless() or NaturalGradient(step=0.1)."
    if isinstance(method, type) and issubclass(method, Method):
        remedy = f"Call it: {method.__name__}() or {method.__name__}(step=0.1)."
    raise ArgumentError(f"method is {method!r:.80}; it must be a method's settings. {remedy}")
