"""Derivatives by JAX, compiled where it can trace the function."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from geomirror.arrays import Array, Function, floats
from geomirror.calculus.backend import Backend, Era, Linearization
from geomirror.tensors import leaves


class Jax(Backend):
    """Compiles the function's trace, with the data that it closes over as arguments.

    `jax.jit` alone would freeze those data. Here the function is traced again whenever they may
    have changed, which is cheap, and compiled again only if its operations have.
    """

    name = "JAX"

    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self.traceable = True
        self.restless = False  # whether it changes of its own accord, as by drawing batches
        self.era = -1
        self.calls = 0
        self.text = ""
        self.data: list[Any] = []
        self.programs: dict[Function, Function] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Jax, (self.function,)

    def value(self, w: Array, *args: Any) -> Array:
        return floats(self._bind(w, args)(_value))

    def jacobian(self, w: Array, *args: Any) -> tuple[Array, Array]:
        value, J = self._bind(w, args)(_jacobian)
        return floats(value), floats(J)

    def linearize(self, w: Array, *args: Any) -> Linearization:
        run = self._bind(w.copy(), args)
        return Linearization(
            floats(run(_value)),
            lambda v: np.array(run(_push, v), float),
            lambda u: np.array(run(_pull, u), float),
        )

    def gradient(self, w: Any) -> Any:
        return jax.grad(lambda x: self._flat((), x)[0])(w)

    def _flat(self, args: tuple[Any, ...], w: Any) -> Any:
        value = jnp.concatenate([jnp.ravel(leaf) for leaf in leaves(self.function(w, *args))])
        return value if jnp.issubdtype(value.dtype, jnp.inexact) else value.astype(w.dtype)

    def _bind(self, w: Array, args: tuple[Any, ...]) -> Callable[..., Any]:
        """What runs one of the operations below at `w`, on the function as it is now."""
        self.calls += 1
        announced = bool(args) or self.era != Era.current
        spot_check = self.calls.bit_count() == 1
        if self.traceable and (announced or spot_check or self.restless):
            self.era = Era.current
            try:
                changed = self._trace(w, args)
            except Exception:  # it branches on values; any other fault will come again
                self.traceable = False
            else:
                self.restless |= changed and not announced
        if not self.traceable:
            flat = partial(self._flat, args)
            return lambda operation, *vectors: operation(flat, *map(jnp.asarray, (w, *vectors)))
        programs, data = self.programs, self.data
        return lambda operation, *vectors: programs[operation](data, w, *vectors)

    def _trace(self, w: Array, args: tuple[Any, ...]) -> bool:
        """Take the function's operations and data afresh. Returns whether they have changed."""
        trace = jax.make_jaxpr(lambda x: self._flat(args, x))(w)  # a new function misses caches
        text = str(trace.jaxpr)
        same = text == self.text and all(map(_equal, trace.consts, self.data))
        # Arrays that are written into the operations are not shown in their text.
        if text != self.text or "[...]" in text:
            self.programs = {
                operation: jax.jit(partial(_on_trace, operation, trace.jaxpr))
                for operation in (_value, _jacobian, _push, _pull)
            }
        self.text = text
        if not same:
            self.data = [c if isinstance(c, jax.Array) else jnp.array(c) for c in trace.consts]
        return not same


def _equal(new: Any, old: Any) -> bool:
    return new is old or bool(jnp.array_equal(new, old))


def _on_trace(operation: Function, jaxpr: Any, data: list[Any], *vectors: Any) -> Any:
    return operation(lambda w: jax.core.eval_jaxpr(jaxpr, data, w)[0], *vectors)


def _value(function: Function, w: Any) -> Any:
    return function(w)


def _jacobian(function: Function, w: Any) -> Any:
    try:
        value, pull = jax.vjp(function, w)
        if value.size == 1:
            return value, pull(jnp.ones_like(value))[0][None]
        if value.size <= w.size:
            return value, jax.vmap(pull)(jnp.eye(value.size, dtype=value.dtype))[0]
    except ValueError:  # a while_loop has forward mode only
        value = function(w)
    return value, jax.vmap(partial(_push, function, w), out_axes=1)(jnp.eye(w.size, dtype=w.dtype))


def _push(function: Function, w: Any, v: Any) -> Any:
    try:  # the transpose of reverse mode, since a custom_vjp has no forward mode
        value, pull = jax.vjp(function, w)
        return jax.vjp(pull, value)[1]((v,))[0]
    except ValueError:
        return jax.jvp(function, (w,), (v,))[1]


def _pull(function: Function, w: Any, u: Any) -> Any:
    value, pull = jax.vjp(function, w)
    return pull(u.astype(value.dtype))[0]
