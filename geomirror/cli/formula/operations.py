"""The whitelist: every operation, with the rule that gives the shape of its result.

A shape is () for a number, (n,) for a vector, (1, n) for a transposed vector, or that of a matrix.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import autograd.numpy as anp
from autograd.scipy import special

from geomirror.arrays import Function, Shape

Plan: TypeAlias = tuple[Function, Shape]


class ShapeError(Exception):
    """The operands do not fit the operation."""


def describe(shape: Shape) -> str:
    """A shape in words."""
    if len(shape) < 2:
        return f"a vector of length {shape[0]}" if shape else "a number"
    return "a transposed vector" if _is_row(shape) else f"a {shape[0]} by {shape[1]} matrix"


def _is_row(shape: Shape) -> bool:
    return len(shape) == 2 and shape[0] == 1 < shape[1]


def _is_matrix(shape: Shape) -> bool:
    return len(shape) == 2 and min(shape) > 1


def _entrywise(function: Function, verb: str, a: Shape, b: Shape) -> Plan:
    if a == b or not a or not b:
        return function, a or b
    raise ShapeError(f"cannot {verb} {describe(a)} and {describe(b)}")


def _additive(function: Function, verb: str) -> Callable[[Shape, Shape], Plan]:
    def plan(a: Shape, b: Shape) -> Plan:
        if () in (a, b) and _is_matrix(a or b):
            raise ShapeError(f"to {verb} a number and a matrix is ambiguous; write c*I for c")
        return _entrywise(function, verb, a, b)

    return plan


def _times(a: Shape, b: Shape) -> Plan:
    if len(a) == 1 and _is_row(b):
        return product(a, b)
    if a and b and 2 in (len(a), len(b)):
        raise ShapeError("* is ambiguous here; write @ for the matrix product")
    return _entrywise(operator.mul, "multiply", a, b)


def _divide(a: Shape, b: Shape) -> Plan:
    if _is_matrix(b):
        raise ShapeError("to divide by a matrix is ambiguous; write inv(...) for its inverse")
    return _entrywise(operator.truediv, "divide", a, b)


def _power(a: Shape, b: Shape) -> Plan:
    if _is_matrix(a) or _is_matrix(b):
        raise ShapeError("a power of a matrix is ambiguous; write it out with @ or inv(...)")
    return _entrywise(anp.power, "raise", a, b)


def product(a: Shape, b: Shape) -> Plan:
    """The matrix product."""
    if not a or not b:
        return operator.mul, a or b
    if len(a) == 1 and len(b) == 2 and b[0] == 1:
        return lambda column, row: anp.outer(column, row[0]), (a[0], b[1])
    if a[-1] != b[0]:
        raise ShapeError(f"cannot multiply {describe(a)} by {describe(b)}")
    if len(a) == 2 and a[0] == 1 and len(b) == 1:
        return lambda row, vector: anp.dot(row[0], vector), ()
    return anp.dot, a[:-1] + b[1:]


def beside(a: Shape, b: Shape) -> Plan:
    """Two factors with no sign between them."""
    if len(a) == len(b) == 1:
        raise ShapeError("two vectors side by side are ambiguous; write w^T w, w w^T or w*w")
    return product(a, b)


def transpose(a: Shape) -> Plan:
    """The transpose."""
    if len(a) == 1:
        return lambda v: anp.reshape(v, (1, -1)), (1, *a)
    if _is_row(a):
        return anp.ravel, a[1:]
    return anp.transpose, a[::-1]


def stack(*shapes: Shape) -> Plan:
    """A list in brackets."""
    if len(set(shapes)) > 1 or len(shapes[0]) > 1:
        raise ShapeError("a list must hold only numbers, or only rows of one length")
    return lambda *entries: anp.array(list(entries)), (len(shapes), *shapes[0])


def bars(a: Shape) -> Plan:
    """|a|."""
    if a:
        raise ShapeError("|...| of a vector is ambiguous; write norm(...) or abs(...)")
    return anp.abs, a


def _each(function: Function) -> Callable[[Shape], Plan]:
    def plan(a: Shape) -> Plan:
        if _is_matrix(a):
            raise ShapeError("a function of a matrix is ambiguous; apply it inside diag(...)")
        return function, a

    return plan


def _total(function: Function) -> Callable[[Shape], Plan]:
    return lambda a: (function, ())


def _square(function: Function, *, matrix: bool) -> Callable[[Shape], Plan]:
    def plan(a: Shape) -> Plan:
        if len(a) != 2 or a[0] != a[1]:
            raise ShapeError(f"this needs a square matrix, not {describe(a)}")
        return function, a if matrix else ()

    return plan


def _outer(a: Shape, b: Shape) -> Plan:
    if len(a) != 1 or len(b) != 1:
        raise ShapeError("outer needs two vectors")
    return anp.outer, a + b


def _diag(*shapes: Shape) -> Plan:
    if not any(shapes):
        return lambda *entries: anp.diag(anp.array(list(entries))), (len(shapes),) * 2
    if len(shapes) > 1 or len(shapes[0]) != 1:
        raise ShapeError("diag needs one vector, or several numbers")
    return anp.diag, shapes[0] * 2


def _extreme(total: Function, pairwise: Function) -> Callable[..., Plan]:
    def plan(a: Shape, b: Shape | None = None) -> Plan:
        return (total, ()) if b is None else _entrywise(pairwise, "compare", a, b)

    return plan


def _norm(a: Shape, p: Shape | None = None) -> Plan:
    if p or _is_matrix(a):
        raise ShapeError("norm needs a vector and, if not 2, a number p")
    if p is None:
        return lambda v: anp.sqrt(anp.sum(v * v)), ()
    return lambda v, order: anp.sum(anp.abs(v) ** order) ** (1 / order), ()


def _trigamma(x: Any) -> Any:
    return special.polygamma(1, x)


OPERATORS: dict[str, Callable[[Shape, Shape], Plan]] = {
    "+": _additive(operator.add, "add"),
    "-": _additive(operator.sub, "subtract"),
    "*": _times,
    "/": _divide,
    "@": product,
    "^": _power,
}

_NUMPY = "abs exp expm1 log log1p sqrt sin cos tan sinh cosh tanh arctan arcsinh".split()  # noqa: SIM905

# The rule of each function, and the fewest and the most arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Plan], int, int]] = {
    **{name: (_each(getattr(anp, name)), 1, 1) for name in _NUMPY},
    "gammaln": (_each(special.gammaln), 1, 1),
    "digamma": (_each(special.digamma), 1, 1),
    "trigamma": (_each(_trigamma), 1, 1),
    "sum": (_total(anp.sum), 1, 1),
    "prod": (_total(anp.prod), 1, 1),
    "mean": (_total(anp.mean), 1, 1),
    "logsumexp": (_total(special.logsumexp), 1, 1),
    "max": (_extreme(anp.max, anp.maximum), 1, 2),
    "min": (_extreme(anp.min, anp.minimum), 1, 2),
    "norm": (_norm, 1, 2),
    "dot": (product, 2, 2),
    "outer": (_outer, 2, 2),
    "diag": (_diag, 1, 1000),
    "inv": (_square(anp.linalg.inv, matrix=True), 1, 1),
    "det": (_square(anp.linalg.det, matrix=False), 1, 1),
    "trace": (_square(anp.trace, matrix=False), 1, 1),
}
