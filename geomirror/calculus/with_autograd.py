"""Derivatives by autograd, kept away from the rules that it has wrong.

Nothing of autograd's own is changed: the guards live in a kind of node that only we use.
"""

from contextlib import suppress
from functools import cache, partial
from operator import attrgetter
from typing import Any, NoReturn

import autograd.numpy as anp
import numpy as np
from autograd.builtins import container_take
from autograd.core import backward_pass
from autograd.extend import VJPNode, vspace
from autograd.tracer import getval, isbox, new_box, notrace_primitives

from geomirror.arrays import Array, Function, floats
from geomirror.calculus.backend import Backend, Linearization
from geomirror.tensors import leaves

# Plain NumPy makes autograd take arrays apart, entry by entry. Past this many operations on
# single numbers, differences are the faster way.
SCALAR_OPERATIONS = 5000
# Options that change a function's value, and that autograd's rules accept and then ignore.
IGNORED_OPTIONS = frozenset({"where", "initial", "mean", "correction"})
# Which part of each decomposition holds the spectrum. The other parts are vectors.
SPECTRUM = {anp.linalg.eigh: 0, anp.linalg.eig: 0, anp.linalg.svd: 1}
# The rules for those vectors divide by the gaps in the spectrum, and so lose EPS/gap.
LEAST_GAP = 1e-5
# A box's value, the number of its trace, and its node. autograd has no public way to these.
open_box = attrgetter("_value", "_trace", "_node")


class RepeatedSpectrumError(ArithmeticError):
    """At this point, though not at others, autograd's derivative cannot be trusted."""


class Autograd(Backend):
    """Forward mode is the transpose of reverse mode, so that it has the same rules and guards."""

    name = "autograd"

    def jacobian(self, w: Array, *args: Any) -> tuple[Array, Array]:
        output, pullback = _trace(partial(self._joined, args), w.copy(), _Node)
        value = floats(output)
        if value.ndim == 0:
            return value.ravel(), floats(pullback(1.0))[None]
        if value.size > w.size + 3:  # the transpose and its check cost about three passes
            with suppress(Exception):  # a rule need not be differentiable itself
                push = _trace(pullback, np.zeros(value.shape), _Node)[1]
                J = floats([push(column) for column in np.eye(w.size)]).reshape(w.size, -1).T
                u = np.cos(np.arange(value.size))
                miss = np.abs(u @ J - pullback(u.reshape(value.shape)))
                if np.all(miss <= 1e-12 * np.abs(J).sum(axis=0)):
                    return value.ravel(), J
        rows = [pullback(row.reshape(value.shape)) for row in np.eye(value.size)]
        return value.ravel(), floats(rows).reshape(value.size, w.size)

    def linearize(self, w: Array, *args: Any) -> Linearization:
        output, pullback = _trace(partial(self._joined, args), w.copy(), _Node)
        value = floats(output)
        transposed = cache(lambda: _trace(pullback, np.zeros(value.shape), _Node)[1])
        return Linearization(
            value.ravel(),
            lambda v: floats(transposed()(v.copy())).ravel(),
            lambda u: floats(pullback(u.reshape(value.shape).copy())),
        )

    def gradient(self, w: Any) -> Any:
        output, pullback = _trace(self.function, w, _Node)
        return pullback(vspace(output).ones())

    def require_efficient(self, w: Array, *args: Any) -> None:
        _require_vectorized(partial(self._joined, args), w)

    def _joined(self, args: tuple[Any, ...], w: Any) -> Any:
        value = self.function(w, *args)
        if isbox(value) and isinstance(getval(value), list | tuple):
            value = list(value)
        parts = list(leaves(value))
        return parts[0] if len(parts) == 1 else anp.concatenate([anp.ravel(p) for p in parts])


def _require_vectorized(function: Function, w: Array) -> None:
    """Trace `function`, and raise as soon as it is seen to work entry by entry."""
    remaining = SCALAR_OPERATIONS

    class CountingNode(_Node):
        def __init__(self, value: Any, *rest: Any) -> None:
            nonlocal remaining
            remaining -= isinstance(getval(value), float)
            if remaining < 0:
                raise NotImplementedError("it works entry by entry, which is too slow")
            super().__init__(value, *rest)

    notrace_primitives[CountingNode] = notrace_primitives[VJPNode]
    try:
        _trace(function, w.copy(), CountingNode)
    finally:
        del notrace_primitives[CountingNode]


class _Node(VJPNode):  # type: ignore[misc]
    """One operation of a trace, which refuses what its rule would get wrong."""

    # Of a decomposition with a nearly repeated spectrum, the one part that is still safe.
    safe_part: int | None = None

    def __init__(
        self, value: Any, fun: Any, args: Any, options: Any, argnums: Any, parents: Any
    ) -> None:
        if options and (ignored := IGNORED_OPTIONS.intersection(options)):
            raise NotImplementedError(f"its rule for {fun.__name__} ignores {min(ignored)}=")
        VJPNode.__init__(self, value, fun, args, options, argnums, parents)
        if fun is container_take:
            if parents[0].safe_part not in (None, args[1]):
                self.vjp = _refuse_vectors
        elif fun in SPECTRUM:
            parts = getval(value)
            if isinstance(parts, tuple) and _nearly_repeated(parts[SPECTRUM[fun]]):
                self.safe_part = SPECTRUM[fun]


notrace_primitives[_Node] = notrace_primitives[VJPNode]


def _trace(function: Function, w: Any, node: type[_Node]) -> tuple[Any, Function]:
    """`autograd.make_vjp`, without its warning about a constant function.

    autograd numbers nested traces from 0 by one counter for all threads, so that two of them can
    get the same number. Ours rise from −½ towards 0, and stay outside any of the user's own.
    """
    outer = open_box(w)[1] if isbox(w) else -1.0
    level = outer / 2 if outer < 0 else outer + 0.5
    output = function(new_box(w, level, node.new_root()))
    if isbox(output):
        value, found, end = open_box(output)
        if found == level:
            return value, lambda g: backward_pass(g, end)
    return output, lambda g: vspace(w).zeros()


def _nearly_repeated(spectrum: Any) -> bool:
    a, b = spectrum[..., :, None], spectrum[..., None, :]
    size = np.abs(a) + LEAST_GAP * np.abs(spectrum).max()
    return np.count_nonzero(np.abs(a - b) <= LEAST_GAP * size) > spectrum.size


def _refuse_vectors(_: Any) -> NoReturn:
    raise RepeatedSpectrumError("it uses the eigenvectors of a repeated eigenvalue")
