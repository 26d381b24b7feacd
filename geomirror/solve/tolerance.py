"""How small a residual must be: a number of the user's, or a rule that has no units."""

from geomirror.arrays import EPS, Array, largest, precision
from geomirror.methods.task import Task
from geomirror.solve.surroundings import NEAR, Surroundings

ABSOLUTE = 1e-6
RELATIVE = 1e-5
# A steep start or a far origin inflates the scale, so the residual must also be this share of
# the one close by.
LOCAL = 1e-4
# Toward an infimum, as of exp(−w), it never is. This share of the first residual is then enough.
SPENT = 1e-12
# At the limit of rounding, the residual must be this share of the nearby one.
AT_ROUNDING = 1e-6
# In float32 this stands for the shares above: it is rounding, times a hundred, over NEAR.
SINGLE = 4e-4


class Tolerance:
    """A bound on the residual, in the objective's own units."""

    def __init__(self, tol: float) -> None:
        self.ceiling = tol  # no larger residual is accepted, except at the limit of rounding
        self.hidden = False  # whether it last refused for a gain that the residual did not show

    def accepts(
        self, x: Array, gradient: Array, residual: float, *, look: bool, settled: bool = True
    ) -> bool:
        """Whether `x` has converged.

        With `look`, the answer is worth a few gradients. `settled` is the method's opinion.
        """
        return residual <= self.ceiling

    def accepts_rounding(self, x: Array, gradient: Array, residual: float) -> bool:
        """Whether `x` has converged, given that rounding allows no better."""
        return False

    def verdict(self, residual: float, nit: int) -> str:
        """What to say of a run that has converged."""
        within = f"the residual {residual:.3g} is within {self}"
        if nit or not residual:
            return f"converged: {within}."
        return (
            f"x0 already meets the tolerance, so no step was taken: {within}. That bound is "
            "absolute; if the objective is small, lower it, or leave it out."
        )

    def shortfall(self, residual: float) -> str:
        """What to say of a run that has not."""
        return f"the residual {residual:.3g} does not meet {self}"

    def __str__(self) -> str:
        return f"tol = {self.ceiling:.3g}"


class RelativeTolerance(Tolerance):
    """The residual must be small beside that at the start or nearby, and nothing may belie it.

    A residual mixes the units of all variables, so one in large units can hide behind the
    others. The gradient's length in the metric does not, and must be small in the same way.
    """

    def __init__(
        self, task: Task, gradient: Array, first: float, surroundings: Surroundings
    ) -> None:
        super().__init__(ABSOLUTE)
        self.task = task
        self.surroundings = surroundings
        self.start = task.x0, gradient
        self.first = self.scale = first
        self.first_speed: float | None = None
        self.nearby = 0.0
        # Below this share the method's opinion does not count. Beside an edge a residual is a
        # product of two small numbers.
        self.overruling = SPENT if task.is_edgeless() else EPS

    def accepts(
        self, x: Array, gradient: Array, residual: float, *, look: bool, settled: bool = True
    ) -> bool:
        if not 0 < residual <= ABSOLUTE:
            return residual == 0
        value = self.task.value(x)  # while the objective still remembers it
        settled = settled or residual <= self.overruling * self.first
        if not (settled and self._is_small(x, gradient, residual, look)):
            return False
        close = self.surroundings.close(x)
        if LOCAL * close.residual < residual <= SPENT * self.first:
            return True
        # A start of 0 has no size of its own, and may be in any units.
        sized = x.any() or self.task.x0.any()
        distance = NEAR * RELATIVE * largest(x) if sized else NEAR
        level = look and residual * distance <= 1e3 * precision(value) * abs(value)
        self.hidden = False
        if level or (sized and residual <= LOCAL * close.residual):
            self.hidden = self.surroundings.hides_a_gain(x, gradient, value, close)
            return not self.hidden
        return False

    def accepts_rounding(self, x: Array, gradient: Array, residual: float) -> bool:
        value, wide = self.task.value(x), self.surroundings.wide(x)
        self.nearby = wide.residual
        if not (residual <= ABSOLUTE and self._is_small(x, gradient, residual, look=True)):
            small = residual <= self._share(AT_ROUNDING) * wide.residual
            if not (small and self.surroundings.turns(x, gradient, self._share(RELATIVE))):
                return False
        self.hidden = self.surroundings.hides_a_gain(x, gradient, value, wide)
        return not self.hidden

    def _is_small(self, x: Array, gradient: Array, residual: float, look: bool) -> bool:
        """Whether the residual and the speed are small beside the start's, or those nearby."""
        surroundings = self.surroundings
        if look and residual > RELATIVE * self.first:
            self.scale = max(self.first, surroundings.wide(x).residual)
        if residual > RELATIVE * (self.scale if look else self.first):
            return False
        if self.first_speed is None:
            self.first_speed = surroundings.speed(*self.start)
        if surroundings.speed(x, gradient) <= RELATIVE * self.first_speed:
            return True
        return surroundings.turns(x, gradient, self._share(RELATIVE))

    def _share(self, double: float) -> float:
        return SINGLE if self.surroundings.single else double

    def verdict(self, residual: float, nit: int) -> str:
        if residual > self._bound():
            return (
                f"converged to the limit of rounding: the residual is {residual:.3g}, against "
                f"{self.nearby:.3g} nearby."
            )
        return f"converged: the residual {residual:.3g} is within {self}."

    def shortfall(self, residual: float) -> str:
        if residual <= self._bound():
            return f"the residual is {residual:.3g}, but it is not much larger nearby"
        return super().shortfall(residual)

    def _bound(self) -> float:
        return min(ABSOLUTE, RELATIVE * self.scale)

    def __str__(self) -> str:
        return f"the tolerance {self._bound():.3g}"
