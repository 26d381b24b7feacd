"""Derivatives of a user's function: by autograd where it can follow, else by differences."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geomirror.arrays import Array, Function, all_finite, floats, largest
from geomirror.calculus import audit, differences, reverse_mode
from geomirror.domains.space import Space
from geomirror.errors import LimitError, warn

# A gradient by differences takes time in the square of the dimension.
MAX_DIFFERENCES = 50_000
# Derivatives on the edge and just inside it that agree to this are those of one formula.
SAME_BRANCH = 1e-12
# autograd is exact but for rounding, so it is held to more than a user's derivative is.
RTOL = 1e-6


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

    def __init__(self, function: Function, space: Space, name: str, remedy: str = "") -> None:
        self.function = function
        # On a curved set the normal part counts: a mirrorless step sees it as its path turns.
        self.space = space.hull
        self.name = name
        self.remedy = remedy
        self.automatic: bool | None = None
        self.error: Array | None = None  # of the last derivative, if it came from differences

    def __call__(self, w: Array, *args: Any) -> tuple[Array, Array]:
        """The function's value and its derivative."""
        plain, traced = self._bind(args)
        self.error = None
        if self.automatic is None:
            self._choose(plain, traced, w)
        if self.automatic is not False:
            try:
                with np.errstate(all="ignore"):
                    value, derivative = self._from_inside(traced, w)
            except reverse_mode.RepeatedSpectrumError:
                value = plain(w)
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
        derivative, self.error = differences.jacobian(plain, w, value, self.space)
        return value, derivative

    @property
    def by_differences(self) -> bool:
        """Whether autograd has been given up."""
        return self.automatic is False

    def confirm(self, w: Array) -> bool:
        """Whether autograd's derivative agrees with the values at `w`; if not, give it up."""
        if self.by_differences:
            return True
        # On the edge there is no room to check a derivative in every direction.
        if self.space.nudged(w) is not w:
            w = w + 1e-4 * (self.space.beside(w) - w)
        self._examine(*self._bind(()), w)
        return not self.by_differences

    def second(self) -> "Derivative":
        """The derivative of this one, which must have been called and be of a scalar."""
        gradient = Derivative(self._gradient, self.space, self.name, self.remedy)
        gradient.automatic = False if self.automatic is False else None
        return gradient

    def _gradient(self, w: Any) -> Any:
        if isinstance(w, np.ndarray):
            gradient = self.space.symmetrized(self(w)[1].ravel())
            return self.space.level(w, gradient) if self.automatic is False else gradient
        return self.space.symmetrized(reverse_mode.gradient(self.function, w))

    def _bind(self, args: tuple[Any, ...]) -> tuple[Callable[[Array], Array], Function]:
        """The function of w alone: for plain numbers, and for autograd."""

        def plain(point: Array) -> Array:
            return floats(self.function(point.copy(), *args), f"the value of {self.name}")

        return plain, lambda point: self.function(point, *args)

    def _from_inside(self, traced: Function, w: Array) -> tuple[Array, Array]:
        """The value, and the derivative as its limit from inside the domain.

        On the edge autograd would follow the flat branch of a guard such as clip or where.
        """
        value, derivative = reverse_mode.value_and_derivative(traced, w)
        inside = self.space.nudged(w)
        if inside is not w and all_finite(derivative):
            limit = reverse_mode.value_and_derivative(traced, inside)[1]
            if largest(limit - derivative) > SAME_BRANCH * largest(limit):
                return value, limit
        return value, derivative

    def _choose(self, plain: Callable[[Array], Array], traced: Function, w: Array) -> None:
        """Try autograd at a generic point, since at a start such as 0 a wrong rule can be right.

        Where the function is finite at no such point, the choice is left to the next call.
        """
        shape, finite = plain(w).shape, False
        for point in audit.generic_points(w, self.space):
            with np.errstate(all="ignore"):
                if not all_finite(differences.value_or_nan(plain, point, shape)):
                    continue
            finite = True
            if self._examine(plain, traced, point):
                break
        else:
            if finite:
                self._give_up("its derivative is not finite", w.size)
            return
        if self.automatic is None and self.space.nudged(w) is w:
            self._examine(plain, traced, w)
        if self.automatic is None:
            self.automatic = True

    def _examine(self, plain: Callable[[Array], Array], traced: Function, w: Array) -> bool:
        """Give autograd up if it fails at `w`. Returns whether the point could tell."""
        with np.errstate(all="ignore"):
            try:
                if self.automatic is None:
                    reverse_mode.require_vectorized(traced, w)
                derivative = reverse_mode.value_and_derivative(traced, w)[1]
            except reverse_mode.RepeatedSpectrumError:
                return True  # such points are left to differences, one by one
            except Exception as error:
                self._give_up(_summary(error), w.size)
                return True
            if not all_finite(derivative):
                return False
            # A function can also slip past autograd without an error, and look constant.
            product = lambda v: derivative @ v
            slopes = np.abs(derivative).reshape(-1, w.size).max(axis=0)
            if audit.disagreement(plain, w, product, self.space, slopes, RTOL):
                self._give_up("its derivative disagrees with the function's values", w.size)
        return True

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


def _summary(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:120]
