"""A user's function as native code, checked against the original."""

import ctypes
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from geomirror.arrays import Array, Function, floats, largest, name_of
from geomirror.domains.space import Space
from geomirror.errors import GeomirrorError, is_too_far, require
from geomirror.native.tracing import Tracer, UntraceableError

# Past these sizes, compiling takes longer than most runs, and NumPy is fast anyway.
MAX_INPUTS = 1000
MAX_OPERATIONS = 50_000
MAX_DIFFERENTIATION = 2_000_000
AGREEMENT = 1e-9


class Code(NamedTuple):
    """Machine code: the object that owns it, and the two integers by which it is called."""

    owner: Any
    address: int
    data: int


class Compiled:
    """Computes what `original` does, for arrays shaped like `w`.

    The function is traced anew for each run, so its formula holds the data that it closes over
    now; only the machine code of an identical formula is reused.

    Parameters
    ----------
    formula
        What to trace, if that is not `original` itself.
    gradient
        Whether `evaluate` appends the gradient of the one output.

    Raises
    ------
    UntraceableError
        If there is no formula, or it does not give the original's values.
    """

    def __init__(
        self,
        original: Function,
        w: Array,
        space: Space,
        *,
        formula: Function | None = None,
        gradient: bool = False,
    ) -> None:
        symengine = require("symengine", "jit")
        if w.size > MAX_INPUTS:
            raise UntraceableError(f"its graph is too large, with over {MAX_INPUTS:,} inputs")
        self.original = original
        self.formula = formula or original
        size = min(MAX_OPERATIONS, MAX_DIFFERENTIATION // w.size) if gradient else MAX_OPERATIONS
        tracer = Tracer(symengine, constant, size=size, kinks=True)
        traced = tracer.run(self.formula, symbols(w.size))
        self.shape, self.size = traced.shape, traced.size
        self.code = build(tuple(traced.flat), w.size, gradient)
        self.kernel = require("geomirror.native.kernel", "jit")
        self.inputs = w.size
        self.outputs = self.size + gradient * w.size
        self.stale = False
        self.space = space
        self.branches = tracer.branched
        if not self.agrees(w, space.beside(w)):
            raise UntraceableError(
                "its trace does not give its values, as if it were random or sensitive to rounding"
            )

    def evaluate(self, w: Array) -> Array | None:
        """The flat outputs; None if the original must decide, as where one is not finite."""
        if self.stale or w.size != self.inputs:
            return None
        if self.branches and self.space.nudged(w) is not w:  # it may be a guard's branch
            return None
        out = np.empty(self.outputs)
        _, address, data = self.code
        return out if self.kernel.evaluate(address, data, np.ascontiguousarray(w), out) else None

    def __call__(self, w: Any) -> Any:
        if type(w) is not np.ndarray:
            return self.formula(w)
        out = self.evaluate(w)
        return self.original(w) if out is None else out[: self.size].reshape(self.shape)

    def __repr__(self) -> str:
        return name_of(self.formula)

    def agrees(self, *points: Array) -> bool:
        """Whether the code gives the original's values at these points."""
        pairs = [(self.evaluate(w), _attempt(self.original, w)) for w in points]
        known = [(out[: self.size], own) for out, own in pairs if out is not None]
        if any(own is None or own.size != self.size for _, own in known):
            return False
        scale = max((largest(out) for out, _ in known), default=0.0)
        return all(
            (np.abs(out - own) <= AGREEMENT * (np.abs(out) + 1e-4 * scale)).all()  # type: ignore[operator]
            for out, own in known
        )


def constant(value: float) -> Any:
    """A whole number stays exact, so that x**2.0 becomes a product and 0*x disappears."""
    return int(value) if value.is_integer() and abs(value) < 2**30 else value


@lru_cache(maxsize=8)
def symbols(count: int) -> Any:
    """The inputs of all code with so many, as an array."""
    inputs = np.empty(count, dtype=object)
    inputs[:] = [require("symengine", "jit").Symbol(f"w{i}") for i in range(count)]
    return inputs


@lru_cache(maxsize=32)
def build(expressions: tuple[Any, ...], count: int, gradient: bool) -> Code:
    """Code for the expressions, followed by the gradient of the first if that is wanted."""
    symengine, inputs = require("symengine", "jit"), list(symbols(count))
    try:
        outputs = [symengine.sympify(expression) for expression in expressions]
        if gradient:
            outputs += [outputs[0].diff(symbol) for symbol in inputs]
        owner = symengine.Lambdify(inputs, outputs, backend="llvm", cse=True, opt_level=1)
    except (RuntimeError, TypeError, ValueError) as error:
        raise UntraceableError(f"SymEngine cannot compile it: {error}") from error
    function, data = owner.as_ctypes()
    return Code(owner, ctypes.cast(function, ctypes.c_void_p).value or 0, data.value)


def _attempt(function: Callable[[Array], Any], w: Array) -> Array | None:
    try:
        value = function(w.copy())
    except Exception as error:
        if not (isinstance(error, GeomirrorError) or is_too_far(error)):
            raise
        return None
    return np.concatenate(
        [floats(part).ravel() for part in (value if isinstance(value, tuple) else (value,))]
    )
