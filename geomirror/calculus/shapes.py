"""Starts that are given as a column, a row or a scalar.

Points are flat inside the library. A function that was written for columns may take a flat
vector without complaint, broadcast it, and return a wrong number; and the other way round.
"""

from functools import partial
from typing import Any

import numpy as np

from geomirror.arrays import Array, Function, Shape, floats, show
from geomirror.errors import ArgumentError


def wanted_shape(fun: Function, w: Array, given: Shape) -> Shape:
    """Whether `fun` was written for points shaped like `w` or like `given`."""
    flat, shaped = (_value(fun, w.reshape(shape).copy(), 1) for shape in (w.shape, given))
    if shaped is None or (flat is not None and np.allclose(flat, shaped, 1e-12, 0)):
        return w.shape
    if flat is None:
        return given
    # Only the wrong shape makes one vector and another broadcast into a table.
    tidy = [
        s for s in (w.shape, given) if _value(fun, w.reshape(s).copy().view(_Strict), 1) is not None
    ]
    if len(tidy) == 1:
        return tidy[0]
    raise _ambiguous("fun", given, shaped, flat)


def require_either_shape(tensor: Function, w: Array, given: Shape) -> None:
    """Refuse a metric whose matrix depends on the shape of the point, as I + w @ w.T does."""
    if not 1 < w.size <= 1000:
        return
    flat, shaped = (_value(tensor, w.reshape(s).copy(), w.size**2) for s in (w.shape, given))
    if flat is not None and shaped is not None and not np.allclose(flat, shaped, 1e-12, 0):
        raise _ambiguous("the metric", given, shaped, flat)


def reshaping(function: Function, shape: Shape) -> Function:
    """`function`, given its point in this shape."""
    return partial(_reshaped, function, shape)


def _reshaped(function: Function, shape: Shape, w: Any, *args: Any) -> Any:
    return function(w.reshape(shape), *args)


def _value(function: Function, w: Any, size: int) -> Array | None:
    """The function's value, or None if it cannot take `w`. A fault of its own will come again."""
    try:
        value = _call(function, w)
        array = floats(value[0] if isinstance(value, tuple) else value)
    except Exception:
        return None
    return array.ravel() if array.size == size else None


def _call(function: Function, w: Array) -> Any:
    """`function(w)`, which fails if it takes a vector for a number, as math.cos(w) would.

    Older NumPy allows that, with a warning at every call.
    """
    if type(w) is np.ndarray and w.ndim:
        try:
            return function(w.copy().view(_NoNumber))
        except _NotANumberError:
            raise
        except Exception:  # compiled code may take no subclass
            pass
    return function(w)


def _ambiguous(what: str, given: Shape, shaped: Array, flat: Array) -> ArgumentError:
    return ArgumentError(
        f"x0 has shape {given}, and {what} gives {show(shaped)} for that shape but {show(flat)} "
        "for a flat vector. Pass x0.ravel(), and write the functions for a flat w."
    )


class _NotANumberError(TypeError):
    """An array with an axis was used as a number."""


class _NoNumber(np.ndarray[Any, Any]):
    """An array that refuses to be a number unless it has no axis."""

    def __float__(self) -> float:
        if self.ndim:
            raise _NotANumberError
        return float(self.item())


class _Strict(_NoNumber):
    """An array that refuses to be broadcast into one larger than all the operands."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(item) for item in inputs]
        if "out" in options:
            options["out"] = tuple(map(np.asarray, options["out"]))
        result = getattr(ufunc, method)(*plain, **options)
        entrywise = method == "__call__" and ufunc.signature is None
        if entrywise and np.size(result) > max(item.size for item in plain):
            raise ValueError("two vectors were broadcast into a table")
        return result.view(_Strict) if isinstance(result, np.ndarray) else result
