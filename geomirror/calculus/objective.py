"""The user's objective, counted, checked and remembered."""

import math
import sys
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from geomirror.arrays import Array, Function, all_finite, dot, floats, function, show
from geomirror.calculus.audit import disagreement
from geomirror.calculus.derivatives import Derivative
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, ObjectiveError, is_too_far
from geomirror.tensors import adapted, library_of

# From this size on, a read-only view stands in for a copy of the point.
LENDING_SIZE = 100_000

Jac = Function | bool | None


@dataclass(slots=True)
class Sample:
    """What is known of the objective at one point."""

    point: Array | None = None
    value: float | None = None
    gradient: Array | None = None
    error: Array | None = None  # of a gradient from finite differences


class Objective:
    """F and ∇F, with `jac` as in SciPy.

    The last two points are remembered by identity: nothing in the library writes to a point.
    Nor can the user's functions, and what they return is copied.
    """

    def __init__(self, fun: Function, jac: Jac, space: Space, args: tuple[Any, ...] = ()) -> None:
        self.fun = function(fun, "fun")
        if not (callable(jac) or jac is None or isinstance(jac, bool)):
            raise ArgumentError(
                f"jac is {jac!r:.80}; it must be a function, True if fun returns the value "
                "and the gradient, or None to differentiate fun."
            )
        self.jac: Function | Literal[True] | None = jac or None
        if self.jac is None:
            self.fun = adapted(self.fun)
        self.space = space
        self.args = args
        self._restore = space.layout.restore
        self.nfev = 0
        self.njev = 0
        self.derivative = Derivative(
            self._scalar, space, "fun", "write it with autograd.numpy or pass jac="
        )
        self._latest, self._earlier = Sample(), Sample()
        self._lends = "torch" not in sys.modules  # it would write to a read-only array

    def check(self, x0: Array) -> None:
        """Refuse a start at which the value or the gradient is unusable."""
        for name, evaluate in (("the objective", self.value), ("its gradient", self.gradient)):
            result = np.asarray(evaluate(x0))
            if not all_finite(result):
                raise ObjectiveError(
                    f"at x0 = {show(x0)}, {name} is {show(result)}, which is not finite. "
                    "Start where the objective is finite and differentiable."
                )

    def value(self, x: Array) -> float:
        """F(x)."""
        sample = self._latest if x is self._latest.point else self._recall(x)
        if sample.value is None:
            if self.jac is True:
                self.gradient(x)
                return self.value(x)
            calls = self.nfev
            compiled = self.derivative.backend.value(x) if self.derivative.automatic else None
            sample.value = _read_value(self._call(x) if compiled is None else compiled)
            self.nfev = max(self.nfev, calls + 1)
        return sample.value

    def gradient(self, x: Array) -> Array:
        """∇F(x). Ask for it before the value, which may come with it."""
        sample = self._latest if x is self._latest.point else self._recall(x)
        if sample.gradient is None:
            self.njev += 1
            if self.jac is None:
                calls = self.nfev
                value, gradient = self.derivative(x)
                self.nfev = max(self.nfev, calls + 1)  # compiled code does not count itself
                gradient = np.require(gradient, requirements="W")
                sample.value, sample.error = _read_value(value), self.derivative.error
                sample.gradient = self.space.symmetrized(gradient)
                return sample.gradient
            if self.jac is True:
                value, gradient = _read_pair(self._call(x))
                sample.value = _read_value(value)
            else:
                gradient = self._ask(self.jac, x)
            sample.gradient = read_gradient(gradient, self.space)
        return sample.gradient

    def remember(self, x: Array, value: float, gradient: Array) -> None:
        """Take note of what native code has found, and counted, at `x`."""
        sample = self._recall(x)
        sample.value, sample.gradient = value, gradient

    def confirm(self, x: Array) -> bool:
        """Whether gradients can still be trusted, after a check against the values around `x`.

        If the library's fails it, differences take over, and the gradients so far are forgotten.
        """
        if self.jac is not None or self.derivative.confirm(x):
            return True
        self._latest, self._earlier = Sample(), Sample()
        return False

    @property
    def by_differences(self) -> bool:
        """Whether gradients come from finite differences."""
        return self.derivative.by_differences

    def trial(self, x: Array, *, with_gradient: bool = False) -> float:
        """F(x) at a point that may be too far, in which case it is infinite."""
        try:
            value = self.value(x)
            if math.isfinite(value) and (not with_gradient or all_finite(self.gradient(x))):
                return value
        except Exception as error:
            if not is_too_far(error):
                raise
        return math.inf

    def stationarity(self, x: Array, gradient: Array) -> float:
        """The domain's residual, allowing for the error of finite differences."""
        error = (self._latest if x is self._latest.point else self._earlier).error
        if error is None:
            return self.space.stationarity(x, gradient)
        error = self.space.symmetrized(error)
        return max(self.space.stationarity(x, gradient + sign * error) for sign in (0, -1, 1))

    def audit(self, x: Array) -> str:
        """A sentence that says so if the user's gradient disagrees with differences at `x`."""
        if self.jac is None:
            return ""
        gradient = self.gradient(x)
        clash = disagreement(
            lambda y: np.array(self.trial(y)),
            x,
            lambda v: np.array(dot(gradient, v)),
            self.space,
            gradient,
        )
        if clash is None:
            return ""
        return (
            f"jac is wrong: along a test direction it gives the slope {show(clash[0])}, but "
            f"differences of fun give {show(clash[1])}. Mend it, or leave it out."
        )

    def _recall(self, x: Array) -> Sample:
        sample = self._earlier if x is self._earlier.point else Sample(x)
        self._latest, self._earlier = sample, self._latest
        return sample

    def _call(self, x: Any) -> Any:
        self.nfev += 1
        return self._ask(self.fun, x)

    def _ask(self, function: Function, x: Any) -> Any:
        """Call a user's function so that it cannot change `x`."""
        if type(x) is not np.ndarray:
            return function(self._restore(x), *self.args)
        if x.size >= LENDING_SIZE and self._lends:
            view = x.view()
            view.flags.writeable = False
            try:
                return function(self._restore(view), *self.args)
            except ValueError:  # it writes to its argument; any other fault will come again
                self._lends = False
        return function(self._restore(x.copy()), *self.args)

    def _scalar(self, x: Any) -> Any:
        value = self._call(x)
        if isinstance(x, np.ndarray):
            number = _read_value(value)
            if library_of(value) == "numpy":
                return number
        return value.reshape(()) if getattr(value, "ndim", 0) else value


def read_gradient(gradient: Any, space: Space) -> Array:
    """A user's gradient as a vector of its own."""
    return space.symmetrized(space.layout.read(gradient, "the gradient", ObjectiveError).copy())


def _read_value(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, tuple):
        raise ObjectiveError("fun returned a tuple; if that is (value, gradient), pass jac=True.")
    array = floats(value, "the value of fun", ObjectiveError)
    if array.size != 1:
        raise ObjectiveError(
            f"fun returned an array of shape {array.shape}; it must return one number, "
            "such as the sum."
        )
    return float(array.item())


def _read_pair(pair: Any) -> tuple[Any, Any]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise ObjectiveError(
            f"with jac=True, fun must return (value, gradient), but it returned {pair!r:.80}."
        )
    return pair[0], pair[1]
