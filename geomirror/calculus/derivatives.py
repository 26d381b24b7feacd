"""Derivatives of a user's function: by its own library if possible, else by differences."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geomirror.arrays import EPS, Array, Function, Shape, all_finite, floats, largest, precision
from geomirror.calculus import audit, differences
from geomirror.calculus.backend import Backend, Linearization
from geomirror.calculus.with_autograd import Autograd, RepeatedSpectrumError
from geomirror.domains.space import Space
from geomirror.errors import LimitError, warn
from geomirror.points import Layout, Leaf, is_tree, layout_of
from geomirror.tensors import adapted, library_of

# A gradient by differences takes time in the square of the dimension.
MAX_DIFFERENCES = 50_000
# Derivatives on the edge and just inside it that agree to this are those of one formula.
SAME_BRANCH = 1e-12
# A library is exact but for rounding, so it is held to more than a user's derivative is.
RTOL = 1e-6
SINGLE_RTOL = 1e-2
# A Jacobian with more entries than this is audited by its products, without being formed.
LARGE = 1_000_000


class Derivative:
    """The derivative of `function`, with shape `value.shape + w.shape`.

    The function is always called on plain numbers before its library is given up on, so that a
    fault of its own is raised and not mistaken for something that cannot be traced.

    Parameters
    ----------
    function
        The user's function of w and of any further arguments.
    name, remedy
        What to call it, and how to be faster, in the one warning about differences. Without a
        remedy there is no warning.

    Attributes
    ----------
    layout
        That of the function's value, once it has been called. A tree is returned as its vector.
    """

    def __init__(self, function: Function, space: Space, name: str, remedy: str = "") -> None:
        self.function = adapted(function)
        self.layout: Layout = Leaf(())
        self.backend: Backend = Autograd(self.function)
        self.single = False  # whether the library computes in float32
        # On a curved set the normal part counts: a mirrorless step sees it as its path turns.
        self.space = space.hull
        self.name = name
        self.remedy = remedy
        self.automatic: bool | None = None
        self.error: Array | None = None  # of the last derivative, if it came from differences

    def __call__(self, w: Array, *args: Any) -> tuple[Array, Array]:
        """The function's value and its derivative, which may be read-only."""
        plain = partial(self._plain, args)
        self.error = None
        if self.automatic is None:
            self._choose(w, args)
        if self.automatic is not False:
            try:
                with np.errstate(all="ignore"):
                    value, derivative = self._from_inside(w, args)
            except RepeatedSpectrumError:
                value = plain(w)
            except Exception as error:
                value = plain(w)
                self._give_up(_summary(error), w.size)
            else:
                # A library forms 0/0 at removable singularities, such as norm(w)**2 at 0.
                if all_finite(derivative.ravel("K")) or not np.isnan(derivative).any():
                    shape = self._shape(value)
                    return value.reshape(shape), derivative.reshape(shape + w.shape)
                value = plain(w)
        else:
            value = plain(w)
        if not np.isfinite(value).all():
            return value, np.full(value.shape + w.shape, np.nan)
        derivative, self.error = differences.jacobian(plain, w, value, self.space)
        return value, derivative

    def linearize(self, w: Array, *args: Any) -> Linearization:
        """The value and products with the Jacobian, which is formed only by differences."""
        if self.automatic is None:
            self._choose(w, args)
        if self.automatic and (found := self._products(w, args)):
            return found
        value, derivative = self(w, *args)
        J = derivative.reshape(-1, w.size)
        return Linearization(value, lambda v: (J @ v).reshape(value.shape), lambda u: u.ravel() @ J)

    def value(self, w: Array, *args: Any) -> Array:
        """The function's value alone, from compiled code if there is any."""
        value = self.backend.value(w, *args) if self.automatic else None
        return self._plain(args, w) if value is None else value.reshape(self._shape(value))

    @property
    def by_differences(self) -> bool:
        """Whether the library has been given up."""
        return self.automatic is False

    def confirm(self, w: Array) -> bool:
        """Whether the library's derivative agrees with the values at `w`; if not, give it up."""
        # At a minimum, float32 values are too coarse to refute anything.
        if self.by_differences or self.single:
            return True
        # On the edge there is no room to check a derivative in every direction.
        if self.space.nudged(w) is not w:
            w = w + 1e-4 * (self.space.beside(w) - w)
        self._examine(w, ())
        return not self.by_differences

    def second(self) -> "Derivative":
        """The derivative of this one, which must have been called and be of a scalar."""
        gradient = Derivative(self._gradient, self.space, self.name, self.remedy)
        gradient.automatic = False if self.automatic is False else None
        gradient.backend, gradient.single = type(self.backend)(self._gradient), self.single
        return gradient

    def _gradient(self, w: Any) -> Any:
        if isinstance(w, np.ndarray):
            gradient = self.space.symmetrized(self(w)[1].ravel())
            return self.space.level(w, gradient) if self.automatic is False else gradient
        return self.space.symmetrized(self.backend.gradient(w))

    def _plain(self, args: tuple[Any, ...], w: Array) -> Array:
        """The value on plain numbers, which at first also shows the function's library."""
        value, name = self.function(w.copy(), *args), f"the value of {self.name}"
        if self.automatic is None and isinstance(self.backend, Autograd):
            self.backend = _backend(library_of(value))(self.function)
        if is_tree(value):
            self.layout = layout_of(value, name)
            return self.layout.read(value, name)
        array = floats(value, name)
        if self.automatic is None:
            self.layout = Leaf(array.shape)
        return array

    def _shape(self, value: Array) -> Shape:
        if isinstance(self.layout, Leaf) and self.layout.size == value.size:
            return self.layout.shape
        return value.shape

    def _products(self, w: Array, args: tuple[Any, ...]) -> Linearization | None:
        """The library's products, from inside the domain, unless it fails to give them here."""
        inside = self.space.nudged(w)
        try:
            with np.errstate(all="ignore"):
                value, push, pull = self.backend.linearize(inside, *args)
                u, v = np.cos(np.arange(value.size)), np.cos(np.arange(w.size))
                pushed, pulled = push(v), pull(u)
                # Each is the other's transpose, unless a rule is not itself differentiable.
                size = np.abs(pushed).sum() + np.abs(pulled).sum()
                if not abs(u @ pushed - pulled @ v) <= (1e-3 if self.single else 1e-6) * size:
                    return None
        except Exception:  # the Jacobian's way deals with it
            return None
        shape = self._shape(value)
        return Linearization(
            value.reshape(shape) if inside is w else self._plain(args, w),
            lambda v: push(v).reshape(shape),
            lambda u: pull(u.ravel()),
        )

    def _from_inside(self, w: Array, args: tuple[Any, ...]) -> tuple[Array, Array]:
        """The value, and the derivative as its limit from inside the domain.

        On the edge a library would follow the flat branch of a guard such as clip or where.
        """
        value, derivative = self.backend.jacobian(w, *args)
        inside = self.space.nudged(w)
        if inside is not w and all_finite(derivative):
            if self.single:  # the nudge must survive rounding
                inside = w + 1e-4 * (self.space.beside(w) - w)
            limit = self.backend.jacobian(inside, *args)[1]
            rtol = 1e-3 if self.single else SAME_BRANCH
            if largest(limit - derivative) > rtol * largest(limit):
                return value, limit
        return value, derivative

    def _choose(self, w: Array, args: tuple[Any, ...]) -> None:
        """Try the library at a generic point, since at a start such as 0 a wrong rule can be right.

        Where the function is finite at no such point, the choice is left to the next call.
        """
        plain = partial(self._plain, args)
        shape, finite = plain(w).shape, False
        for point in audit.generic_points(w, self.space):
            with np.errstate(all="ignore"):
                if not all_finite(differences.value_or_nan(plain, point, shape)):
                    continue
            finite = True
            if self._examine(point, args):
                break
        else:
            if finite:
                self._give_up("its derivative is not finite", w.size)
            return
        # JAX and PyTorch have sound rules: only a detached part can mislead, and that has shown.
        doubted = isinstance(self.backend, Autograd)
        if self.automatic is None and doubted and self.space.nudged(w) is w:
            self._examine(w, args)
        if self.automatic is None:
            self.automatic = True

    def _examine(self, w: Array, args: tuple[Any, ...]) -> bool:
        """Give the library up if it fails at `w`. Returns whether the point could tell."""
        with np.errstate(all="ignore"):
            try:
                if self.automatic is None:
                    self.backend.require_efficient(w, *args)
                product, slopes = self._claim(w, args)
            except RepeatedSpectrumError:
                return True  # such points are left to differences, one by one
            except Exception as error:
                self._give_up(_summary(error), w.size)
                return True
            if not all_finite(slopes):
                return False
            # A function can also slip past its library without an error, and look constant.
            plain = lambda point: self._plain(args, point).ravel()
            if not isinstance(self.backend, Autograd):
                self.single |= max(precision(plain(w)), precision(slopes)) > EPS
            rtol = SINGLE_RTOL if self.single else RTOL
            if audit.disagreement(plain, w, product, self.space, slopes, rtol):
                self._give_up("its derivative disagrees with the function's values", w.size)
        return True

    def _claim(self, w: Array, args: tuple[Any, ...]) -> tuple[Callable[[Array], Array], Array]:
        """The product with the library's Jacobian, and how steep that is in each coordinate."""
        m = self.layout.size
        if m > 1 and m * w.size > LARGE and (found := self._products(w, args)):
            return lambda v: found.push(v).ravel(), np.abs(found.pull(np.cos(np.arange(m))))
        J = self.backend.jacobian(w, *args)[1]
        return J.dot, np.abs(J).max(axis=0)

    def _give_up(self, reason: str, size: int) -> None:
        self.automatic = False
        failure = f"{self.backend.name} cannot differentiate {self.name} ({reason})"
        if size > MAX_DIFFERENCES:
            raise LimitError(
                f"{failure}, and finite differences are limited to {MAX_DIFFERENCES:,} "
                "dimensions. Write it with autograd.numpy, or pass its derivative."
            )
        if self.remedy:
            warn(
                f"{failure}, so finite differences are used, at about six calls a coordinate. "
                f"To be faster, {self.remedy}."
            )


def _backend(library: str) -> type[Backend]:
    if library == "jax":
        from geomirror.calculus.with_jax import Jax

        return Jax
    if library == "torch":
        from geomirror.calculus.with_torch import Torch

        return Torch
    return Autograd


def _summary(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:120]
