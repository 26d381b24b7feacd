"""Derivatives of a user's function: by autograd where it can follow, else by differences."""

import warnings
from collections.abc import Callable
from typing import Any

import autograd
import numpy as np
from autograd.extend import VJPNode
from autograd.tracer import getval, notrace_primitives, trace

from geomirror.arrays import Array, Function, all_finite, floats, largest
from geomirror.domains import Domain
from geomirror.errors import LimitError, warn
from geomirror.numerics import differences

# Plain NumPy makes autograd take arrays apart, entry by entry. Past this many operations on
# single numbers, differences are the faster way.
SCALAR_OPERATIONS = 5000
# A gradient by differences takes time in the square of the dimension.
MAX_DIFFERENCES = 50_000
# Derivatives on the edge and just inside it that agree to this are those of one formula.
SAME_BRANCH = 1e-12


class Derivative:
    """The derivative of `function`, with shape `value.shape + w.shape`.

    The function is always called on plain numbers before autograd is given up on, so that a
    fault of its own is raised and not mistaken for something that autograd cannot trace.

    Parameters
    ----------
    function
        The user's function of w and of any further arguments.
    name, remedy
        What to call it, and how to be faster, in the one warning about differences. Without a
        remedy there is no warning.
    """

    def __init__(self, function: Function, domain: Domain, name: str, remedy: str = "") -> None:
        self.function = function
        self.domain = domain
        self.name = name
        self.remedy = remedy
        self.automatic: bool | None = None
        self.error: Array | None = None  # of the last derivative, if it came from differences

    def __call__(self, w: Array, *args: Any) -> tuple[Array, Array]:
        """The function's value and its derivative."""

        def plain(point: Array) -> Array:
            return floats(self.function(point.copy(), *args), f"the value of {self.name}")

        def traced(point: Any) -> Any:
            return self.function(point, *args)

        self.error = None
        if self.automatic is None:
            self._choose(plain, traced, w)
        if self.automatic:
            try:
                with np.errstate(all="ignore"):
                    value, derivative = self._from_inside(traced, w)
            except Exception as error:
                value = plain(w)
                self._give_up(_summary(error), w.size)
            else:
                # autograd forms 0/0 at removable singularities, such as norm(w)**2 at 0.
                if not np.isnan(derivative).any():
                    return value, derivative
                value = plain(w)
        else:
            value = plain(w)
        if not np.isfinite(value).all():
            return value, np.full(value.shape + w.shape, np.nan)
        derivative, self.error = differences.jacobian(plain, w, value, self.domain)
        return value, derivative

    def confirm(self, w: Array) -> bool:
        """Whether autograd's derivative agrees with the values at `w`; if not, give it up."""
        if self.automatic:
            self._choose(lambda point: floats(self.function(point.copy())), self.function, w)
            return self.automatic
        return True

    def second(self) -> "Derivative":
        """The derivative of this one, which must have been called and be of a scalar."""
        gradient = Derivative(self._gradient, self.domain, self.name, self.remedy)
        gradient.automatic = None if self.automatic else False
        return gradient

    def _gradient(self, w: Any) -> Any:
        if isinstance(w, np.ndarray):
            gradient = self.domain._symmetrized(self(w)[1])
            return gradient if self.automatic else self.domain._level(w, gradient)
        return autograd.grad(self.function)(w)

    def _from_inside(self, traced: Function, w: Array) -> tuple[Array, Array]:
        """The value, and the derivative as its limit from inside the domain.

        On the edge autograd would follow the flat branch of a guard such as clip or where.
        """
        value, derivative = _reverse_mode(traced, w)
        inside = self.domain._inside(w)
        if inside is not w and all_finite(derivative):
            limit = _reverse_mode(traced, inside)[1]
            if largest(limit - derivative) > SAME_BRANCH * largest(limit):
                return value, limit
        return value, derivative

    def _choose(self, plain: Callable[[Array], Array], traced: Function, w: Array) -> None:
        value = plain(w)
        # On the edge there is no room to check a derivative in every direction.
        if self.domain._inside(w) is not w:
            beside = self.domain._beside(w)
            if all_finite(differences.value_or_nan(plain, beside, value.shape)):
                w = beside
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                _count_operations(traced, w)
                derivative = _reverse_mode(traced, w)[1]
        except Exception as error:
            self._give_up(_summary(error), w.size)
            return
        # A function can also slip past autograd without an error, and look constant.
        product = lambda v: np.tensordot(derivative, v, w.ndim)
        if differences.disagreement(plain, w, product, self.domain):
            self._give_up("its derivative disagrees with the function's values", w.size)
        else:
            self.automatic = True

    def _give_up(self, reason: str, size: int) -> None:
        self.automatic = False
        if size > MAX_DIFFERENCES:
            raise LimitError(
                f"autograd cannot differentiate {self.name} ({reason}), and finite differences "
                f"are limited to {MAX_DIFFERENCES:,} dimensions. Write it with autograd.numpy, "
                "or pass its derivative."
            )
        if self.remedy:
            warn(
                f"autograd cannot differentiate {self.name} ({reason}), so finite differences are "
                f"used, at about six calls a coordinate. To be faster, {self.remedy}."
            )


def _reverse_mode(function: Function, w: Array) -> tuple[Array, Array]:
    pullback, output = autograd.make_vjp(function)(w.copy())
    value = floats(output)
    if value.ndim == 0:
        return value, floats(pullback(1.0))
    rows = [pullback(row.reshape(value.shape)) for row in np.eye(value.size)]
    return value, floats(rows).reshape(value.shape + w.shape)


def _count_operations(function: Function, w: Array) -> None:
    """Trace `function`, and raise as soon as it is seen to work entry by entry."""
    remaining = SCALAR_OPERATIONS

    class CountingNode(VJPNode):  # type: ignore[misc]
        def __init__(self, value: Any, *rest: Any) -> None:
            nonlocal remaining
            remaining -= isinstance(getval(value), float)
            if remaining < 0:
                raise NotImplementedError("it works entry by entry, which is too slow")
            super().__init__(value, *rest)

    notrace_primitives[CountingNode] = notrace_primitives[VJPNode]
    try:
        trace(CountingNode.new_root(), function, w.copy())
    finally:
        del notrace_primitives[CountingNode]


def _summary(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:120]
