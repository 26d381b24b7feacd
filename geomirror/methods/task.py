"""What a method works on."""

from geomirror.arrays import EPS, Array, dot, largest, unmoved
from geomirror.errors import ArgumentError
from geomirror.metrics.base import Metric
from geomirror.metrics.hessian import HessianMetric, with_dual
from geomirror.numerics.native.compiler import Compiled
from geomirror.numerics.objective import Objective
from geomirror.penalties import L1


class Task:
    """What one run minimizes, F + penalty, from where and in which metric.

    Methods and the loop ask it for values, slopes, residuals and mirror steps, each of which
    includes the penalty. There is no objective if the user owns the loop.
    """

    def __init__(
        self,
        metric: Metric,
        x0: Array,
        objective: Objective | None = None,
        *,
        penalty: L1 | None = None,
        tensor: Compiled | None = None,
    ) -> None:
        self.metric = metric
        self.domain = metric.domain
        self.x0 = x0
        self.objective = objective
        self.penalty = penalty
        self.tensor = tensor  # H in native code
        if penalty is not None:
            if not isinstance(penalty, L1) or penalty.weight.shape not in ((), x0.shape):
                raise ArgumentError(
                    f"penalty is {penalty!r:.80}; it must be L1(weight), with one weight or one "
                    f"for each of the {x0.size} coordinates."
                )
            self._require_penalty_fits(metric)

    def primal(self) -> Metric:
        """The metric, for a method that works from H alone."""
        if self.penalty is not None:
            raise ArgumentError(
                "a penalty goes through the mirror step, which this method does not take. Use "
                "MirrorDescent, DualAveraging or an accelerated method."
            )
        self.metric._validate(self.x0)
        return self.metric

    def dual(self, user: str, metric: Metric | None = None) -> HessianMetric:
        """The metric, or another such as a regularizer, for a method that needs its mirror."""
        metric = with_dual(metric or self.metric, user)
        self._require_penalty_fits(metric)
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
        """F + penalty, for a run that has made sure of an objective."""
        assert self.objective is not None
        value = self.objective.value(x)
        return value + self.penalty(x) if self.penalty else value

    def residual(self, x: Array, gradient: Array) -> float:
        """How far `x` is from stationary."""
        assert self.objective is not None
        return self.objective.stationarity(x, self.subgradient(x, gradient))

    def mirror(
        self, metric: HessianMetric, z: Array, step: float, near: Array
    ) -> tuple[Array, Array]:
        """The point that minimizes ψ − ⟨z, ·⟩ + step·penalty, and its link."""
        return metric._mirror(
            self.penalty._shrink(z, step, self.domain) if self.penalty else z, near
        )

    def reviving(self, x: Array, gradient: Array, y: Array) -> bool:
        """Whether all is at rest from x to y, but for a rising weight too small to matter yet."""
        if not self.domain._nonnegative:
            return False
        tiny = x <= 8 * EPS * x.max()
        if not (tiny.any() and unmoved(x, y)):
            return False
        pull = -self.domain._level(x, self.subgradient(x, gradient))
        return bool(pull[tiny].max() > 1e-8 * largest(gradient))

    def slope(self, x: Array, gradient: Array, y: Array) -> float:
        """The change from x to y that the gradient predicts."""
        if self.penalty and not self.domain._nonnegative:  # where it is not linear
            return dot(gradient, y - x) + self.penalty._change(x, y)
        return dot(self.domain._level(x, self.subgradient(x, gradient)), y - x)

    def subgradient(self, x: Array, gradient: Array) -> Array:
        """The gradient, with the penalty's share."""
        return self.penalty._subgradient(x, gradient, self.domain) if self.penalty else gradient

    def _require_penalty_fits(self, metric: Metric) -> None:
        if self.penalty and not metric._takes_l1:
            raise ArgumentError(
                f"{metric} has no mirror step with an L1 penalty. Entropy and Burg have, and "
                "Euclidean on all but polytopes and matrices."
            )
