"""What a method works on."""

from copy import copy

import numpy as np

from geomirror.arrays import EPS, Array, dot, largest, unmoved
from geomirror.calculus.objective import Objective
from geomirror.errors import ArgumentError, SingularMetricError
from geomirror.methods.penalty import Penalty
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.mirror import Mirror
from geomirror.penalties import L1


class Task:
    """What one run minimizes, F + penalty, from where and in which metric.

    Methods and the loop ask it for values, slopes, residuals and mirror steps, each of which
    includes the penalty. There is no objective if the user owns the loop.
    """

    def __init__(
        self,
        geometry: Geometry,
        x0: Array,
        objective: Objective | None = None,
        *,
        penalty: L1 | None = None,
    ) -> None:
        self.geometry = geometry
        self.space = geometry.space
        self.x0 = x0
        self.objective = objective
        self.penalty = None if penalty is None else Penalty(penalty, self.space)

    def with_code(self, geometry: Geometry, objective: Objective) -> "Task":
        """The same task, with compiled counterparts of the user's functions."""
        twin = copy(self)
        twin.geometry, twin.objective = geometry, objective
        return twin

    def primal(self, *, singular: bool = False) -> Geometry:
        """The metric, for a method that works from H alone, and may bear a `singular` one."""
        if self.penalty is not None:
            raise ArgumentError(
                "a penalty goes through the mirror step, which this method does not take. Use "
                "MirrorDescent, DualAveraging or an accelerated method."
            )
        try:
            self.geometry.validate(self.x0)
        except SingularMetricError:
            if not singular:
                raise
            self.geometry.form(self.x0).require_semidefinite()
        return self.geometry

    def dual(self, user: str, geometry: Geometry | None = None) -> Mirror:
        """The metric, or another such as a regularizer, for a method that needs its mirror."""
        mirror: Mirror = (geometry or self.geometry).dual(user)
        if self.penalty:
            mirror.shrink(self.x0, self.penalty.weight)  # which refuses if it cannot
        mirror.check_mirror(self.x0)
        return mirror

    def values(self, user: str, remedy: str) -> Objective:
        """The objective, for a setting that needs its values."""
        if self.objective is None:
            raise ArgumentError(
                f"{user} needs values of the objective, and a Stepper sees only gradients. "
                f"{remedy}, or use minimize."
            )
        return self.objective

    def value(self, x: Array) -> float:
        """F + penalty, for a run that has made sure of an objective."""
        assert self.objective is not None
        value = self.objective.value(x)
        return value + self.penalty.value(x) if self.penalty else value

    def residual(self, x: Array, gradient: Array) -> float:
        """How far `x` is from stationary."""
        assert self.objective is not None
        return self.objective.stationarity(x, self.subgradient(x, gradient))

    def mirror(self, geometry: Mirror, z: Array, step: float, near: Array) -> tuple[Array, Array]:
        """The point that minimizes ψ − ⟨z, ·⟩ + step·penalty, and its link."""
        if self.penalty:
            z = geometry.shrink(z, step * self.penalty.weight)
        return geometry.inverse(z, near)

    def reviving(self, x: Array, gradient: Array, y: Array) -> bool:
        """Whether all is at rest from x to y, but for a rising weight too small to matter yet."""
        tiny = self.space.weights & (x <= 8 * EPS * x.max())
        if not (tiny.any() and unmoved(x, y)):
            return False
        pull = -self.force(x, gradient)
        return bool(pull[tiny].max() > 1e-8 * largest(gradient))

    def slope(self, x: Array, gradient: Array, y: Array) -> float:
        """The change from x to y that the gradient predicts."""
        if self.penalty:
            return self.penalty.slope(x, gradient, y)
        return dot(self.space.level(x, gradient), y - x)

    def force(self, x: Array, gradient: Array) -> Array:
        """The part of the gradient, with the penalty's share, that the equalities do not hold."""
        return self.space.level(x, self.subgradient(x, gradient))

    def is_edgeless(self) -> bool:
        """Whether the domain has no edge."""
        return bool(np.isinf(self.space.room(self.x0)).all())

    def subgradient(self, x: Array, gradient: Array) -> Array:
        """The gradient, with the penalty's share."""
        return self.penalty.subgradient(x, gradient) if self.penalty else gradient
