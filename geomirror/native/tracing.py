"""Running a user's NumPy function on symbols, to obtain its formula.

One tracer serves proofs, which record a tape for SymPy, and native code, through SymEngine.
"""

import operator
import re
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from geomirror.arrays import Function
from geomirror.native.boxing import allow_in_boxes, call_converting
from geomirror.native.symbolic_functions import BRANCHING, FUNCTIONS, IN_PIECES

# NumPy's own loops over objects do these, through the operators of `Term`.
ARITHMETIC = {"add", "subtract", "multiply", "divide", "negative", "power", "square", "matmul"}
COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "sign"}


class UntraceableError(Exception):
    """The function has no formula that the tracer can find; the message says why."""


class Tracer:
    """The algebra system, and the budget of one trace.

    Parameters
    ----------
    algebra
        `symengine`, or another with the names of its functions.
    constant
        Turns a float into a number of that system.
    size
        The most operations, and the largest formula, that are allowed.
    kinks
        Whether abs, clip, maximum and minimum are traced, piece by piece.
    """

    def __init__(
        self,
        algebra: Any,
        constant: Callable[[float], Any],
        *,
        size: int,
        kinks: bool,
        deadline: float = np.inf,
    ) -> None:
        self.algebra = algebra
        self.constant = constant
        self.size = self.remaining = size
        self.kinks = kinks
        self.deadline = deadline
        self.reason = ""
        self.branched = False  # whether the formula is in pieces

    def run(self, function: Function, point: Any) -> Any:
        """`function(point)` for an array of expressions, as an array of expressions."""
        try:
            with np.errstate(all="ignore"):
                output = self._apply(function, np.asarray(point, dtype=object))
                if sparse.issparse(output):
                    self.refuse("it returns a sparse matrix")
                if isinstance(output, tuple):
                    output = np.concatenate([np.ravel(np.asarray(part, object)) for part in output])
                output = np.asarray(output, dtype=object)
                expressions = np.fromiter(map(self.expression, output.flat), object)
        except UntraceableError as error:
            raise UntraceableError(self.reason or str(error)) from error
        except Exception as error:
            # NumPy replaces some exceptions by its own, so the first reason is kept aside.
            known = self.reason or _explain(error)
            raise UntraceableError(known.splitlines()[0][:160]) from error
        if self.reason:  # the function caught the refusal, and went another way
            raise UntraceableError(self.reason)
        return expressions.reshape(output.shape)

    def _apply(self, function: Function, point: Any) -> Any:
        try:
            return function(self.wrap(point))
        except (TypeError, AttributeError):
            # An array that was put together from entries is a plain one, which few functions
            # take. Boxes cure that for autograd.numpy, but are slower and shut out plain NumPy.
            if self.reason:
                raise
            self.remaining = self.size
            with suppress(Exception):
                return call_converting(function, self.wrap(point), _rewrap)
            self.reason = ""  # the boxes may be to blame, so the first failure is the one to tell
            raise

    def wrap(self, expressions: Any) -> Any:
        """An array of expressions as one that NumPy functions can work on."""
        terms = (Term(self, expression, 1) for expression in expressions.flat)
        return np.fromiter(terms, object).reshape(expressions.shape).view(Terms)

    def expression(self, value: Any) -> Any:
        """The expression of a term or of a number."""
        value = _bare(value)
        return value.expression if type(value) is Term else self.constant(float(value))

    def combine(self, rule: Function, *operands: Any, growth: int = 1) -> "Term":
        """The term `rule(*operands)`."""
        size, expressions = 1, []
        for given in operands:
            operand = given if type(given) in _BARE else _bare(given)
            if type(operand) is Term:
                size += growth * operand.nodes
                expressions.append(operand.expression)
            else:
                expressions.append(self.constant(float(operand)))
        self.remaining -= 1
        if self.remaining < 0 or size > self.size:
            self.refuse(f"its graph is too large, with over {self.size:,} operations")
        if not self.remaining % 64 and time.monotonic() > self.deadline:
            self.refuse("the time limit passed while it was being traced")
        return Term(self, rule(*expressions), size)

    def call(self, name: str, *operands: Any) -> "Term":
        """The term for the NumPy function of this name."""
        if name in COMPARISONS or (name in BRANCHING and not self.kinks):
            self.refuse("it branches on w")
        if name not in FUNCTIONS:
            self.refuse(f"it calls {name}, an unknown function")
        self.branched |= name in BRANCHING
        pieces = IN_PIECES if self.kinks else {}
        rule = partial(pieces.get(name, FUNCTIONS[name]), self.algebra)
        return self.combine(rule, *operands, growth=3 if name in pieces else 1)

    def compare(self, relation: str, a: Any, b: Any) -> bool:
        """The truth of a relation, named as in the algebra system, between two numbers."""
        self.refuse("it branches on w")

    def refuse(self, reason: str) -> NoReturn:
        """End the trace."""
        self.reason = self.reason or reason
        raise UntraceableError(reason)


def _explain(error: Exception) -> str:
    """Why a call on symbols failed."""
    if found := re.search(r"no callable (\w+) method", str(error)):
        if found[1] in FUNCTIONS:
            return f"it applies {found[1]} to an array built from entries; apply it to each entry"
        return f"it calls {found[1]}, an unknown function"
    return f"it uses a function that cannot take symbols: {error}"


def _dispatch(self: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """`__array_ufunc__`, for terms and for arrays of them."""
    # By way of a numeric array, NumPy's scalars become Python's, which do not dispatch again.
    plain = [np.asarray(item).astype(object, copy=False) for item in inputs]
    if "out" in options:
        options["out"] = tuple(np.asarray(item) for item in options["out"])
    terms = (entry for item in plain for entry in map(_bare, item.flat) if type(entry) is Term)
    term = None if ufunc.__name__ in ARITHMETIC else next(terms, None)
    if term is not None:
        rule = lambda *operands, name=ufunc.__name__: term.tracer.call(name, *operands)
        ufunc = np.frompyfunc(rule, ufunc.nin, 1)
    elif ufunc.__name__ not in ARITHMETIC:
        plain = [item.astype(float) for item in plain]
    if options.get("out") and options["out"][0].dtype != object:
        raise TypeError("an array of numbers is updated in place")
    return _rewrap(getattr(ufunc, method)(*plain, **options))


def _bare(entry: Any) -> Any:
    """autograd's `array` leaves each entry of an array of objects inside an array with no axes."""
    while isinstance(entry, np.ndarray) and not entry.ndim:
        entry = entry.item()
    return entry


def _rewrap(value: Any) -> Any:
    return value.view(Terms) if isinstance(value, np.ndarray) and value.dtype == object else value


def _operator(rule: Function, *, reflected: bool = False) -> Function:
    def method(self: "Term", other: Any) -> Any:
        if type(other) not in _BARE:
            other = _bare(other)
            if not isinstance(other, Term | float | int | np.number):
                return NotImplemented
        combine = self.tracer.combine
        return combine(rule, other, self) if reflected else combine(rule, self, other)

    return method


def _comparison(relation: str) -> Function:
    return lambda self, other: self.tracer.compare(relation, self, other)


class Term:
    """One number of the traced computation; `nodes` is the size of its formula."""

    __slots__ = ("expression", "nodes", "tracer")
    __array_ufunc__ = _dispatch
    shape, ndim = (), 0

    def __init__(self, tracer: Tracer, expression: Any, size: int) -> None:
        self.tracer = tracer
        self.expression = expression
        self.nodes = size

    __add__ = __radd__ = _operator(operator.add)
    __mul__ = __rmul__ = _operator(operator.mul)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __pow__, __rpow__ = _operator(operator.pow), _operator(operator.pow, reflected=True)
    __truediv__ = _operator(operator.truediv)
    __rtruediv__ = _operator(operator.truediv, reflected=True)

    def __neg__(self) -> "Term":
        return self.tracer.combine(operator.neg, self)

    def __abs__(self) -> "Term":
        return self.tracer.call("absolute", self)

    def __float__(self) -> float:
        self.tracer.refuse("it turns w into plain numbers, as math.*, float() and filling do")

    def _branch(self, *_: Any) -> NoReturn:
        self.tracer.refuse("it branches on w")

    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("Lt", "Le", "Gt", "Ge"))
    __bool__ = __eq__ = __ne__ = _branch

    def __getattr__(self, name: str) -> Function:
        # On a plain array of objects, np.exp calls the method exp of each entry.
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return lambda *others: self.tracer.call(name, self, *others)


class Terms(np.ndarray[Any, Any]):
    """An array of terms, which also takes the functions that plain object arrays refuse."""

    __array_ufunc__ = _dispatch

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if func is np.linalg.inv and len(self) <= 4:
            return _inverse(self)
        return _rewrap(super().__array_function__(func, types, args, kwargs))


_BARE = {Term, float}
allow_in_boxes(Term, Terms)


def jacobian(output: Any, point: Any) -> Any:
    """Within a trace, the derivatives of `output`, flattened, by the symbols of `point`."""
    tracer = point.flat[0].tracer
    derivative = lambda f, x: tracer.algebra.diff(f, x)
    rows = [
        [tracer.combine(derivative, entry, symbol, growth=2) for symbol in point.flat]
        for entry in np.asarray(output, dtype=object).flat
    ]
    return _rewrap(np.array(rows, dtype=object))


def _inverse(matrix: Terms) -> Any:
    """By cofactors, which needs no pivot and so no branch."""

    def determinant(rows: Any) -> Any:
        signed = ((-1) ** j * rows[0, j] * determinant(minor(rows, 0, j)) for j in range(len(rows)))
        return sum(signed) if len(rows) else 1

    def minor(rows: Any, i: int, j: int) -> Any:
        return np.delete(np.delete(rows, i, axis=0), j, axis=1)

    n = len(matrix)
    adjugate = [
        [(-1) ** (i + j) * determinant(minor(matrix, j, i)) for j in range(n)] for i in range(n)
    ]
    return _rewrap(np.array(adjugate, dtype=object)) / determinant(matrix)
