"""Reading the numbers that users pass in, and showing them in messages."""

import math
import operator
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dnrm2

from geomirror.errors import ArgumentError, GeomirrorError

Array: TypeAlias = NDArray[np.floating[Any]]
Shape: TypeAlias = tuple[int, ...]
Function: TypeAlias = Callable[..., Any]
Seed: TypeAlias = int | np.random.Generator | None

EPS = float(np.finfo(np.float64).eps)
EPS32 = float(np.finfo(np.float32).eps)
TINY = float(np.finfo(np.float64).tiny)
# A weight is raised to this before a metric sees it, so that 1/w² stays finite.
SMALLEST_WEIGHT = 1e-150

FLOAT = np.dtype(np.float64)


def floats(value: Any, name: str = "w", error: type[GeomirrorError] = ArgumentError) -> Array:
    """`value` as a float64 array, which shares its memory if it is one already."""
    if type(value) is np.ndarray and value.dtype is FLOAT:
        return value
    if hasattr(value, "detach") or "torch" in sys.modules:
        value = _detached(value)
    if np.ma.is_masked(value):
        raise error(f"{name} has masked entries; fill them or leave them out.")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise error(f"{name} is complex, {show(array)}; if that is rounding, take .real.")
        if array.dtype.kind in "biufO" and value is not None:
            return array.astype(np.float64, copy=False)
    except GeomirrorError:
        raise
    except (TypeError, ValueError):
        pass
    raise error(f"{name} is {value!r:.80}; it must be a real number or a regular array of them.")


def _detached(value: Any) -> Any:
    """`value` with NumPy arrays for its PyTorch tensors, which may be part of a graph."""
    if type(value) in (list, tuple):
        return type(value)(map(_detached, value))
    return value.detach().cpu().numpy() if hasattr(value, "detach") else value


def finite_floats(value: Any, name: str) -> Array:
    """A float64 copy of `value`, which must not be empty or hold NaN or infinity."""
    array = floats(value, name).copy()
    if array.size == 0:
        raise ArgumentError(f"{name} is empty; it needs at least one number.")
    if not all_finite(array):
        raise ArgumentError(f"{name} = {show(array)} is not finite; replace its NaN or infinity.")
    return array


def number(
    value: Any, name: str, *, above: float | None = None, at_least: float | None = None
) -> float:
    """`value` as a finite float within the given bound."""
    wanted = "a finite number"
    if above is not None:
        wanted = "a positive number" if above == 0 else f"a number above {above:g}"
    elif at_least is not None:
        wanted = f"a number of at least {at_least:g}"
    try:
        result = math.nan if isinstance(value, bool) else float(floats(value).item())
    except ValueError:
        result = math.nan
    too_low = (above is not None and result <= above) or (
        at_least is not None and result < at_least
    )
    if too_low or not math.isfinite(result):
        raise ArgumentError(f"{name} is {_typed(value)}; it must be {wanted}.")
    return result


def count(value: Any, name: str, *, at_least: int = 0) -> int:
    """`value` as an integer; a whole float such as 1e4 is one too."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < at_least:
        raise ArgumentError(
            f"{name} is {_typed(value)}; it must be a whole number of at least {at_least}."
        )
    return operator.index(value)


def generator(seed: Seed) -> np.random.Generator:
    """The generator for the argument `rng`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ArgumentError(
            f"rng is {_typed(seed)}; it must be a whole number of at least 0, a NumPy Generator, "
            "or None."
        ) from None


def _typed(value: Any) -> str:
    return f"{value.item() if isinstance(value, np.generic) else value!r:.80}"


def function(value: Any, name: str) -> Function:
    """`value`, which must be callable."""
    if not callable(value):
        raise ArgumentError(f"{name} is {value!r:.80}; it must be a function.")
    return value


def all_finite(array: Array) -> bool:
    """Whether no entry is NaN or infinite; a finite sum settles that, and is quicker to get."""
    short = array.ndim == 1 and array.size <= 32
    total = sum(array.tolist()) if short else np.vdot(array, array)
    # A comparison, unlike math.isfinite, can be traced.
    return bool(abs(total) < math.inf or np.isfinite(array).all())


def dot(a: Array, b: Array) -> float:
    """The Euclidean inner product of two vectors or two matrices."""
    return float(np.vdot(a, b))


def two_norm(vector: Array) -> float:
    """The Euclidean length, even where its square would overflow or underflow."""
    return float(dnrm2(vector))


def largest(array: Array) -> float:
    """The largest magnitude among the entries."""
    sizes = np.abs(array).ravel()
    return float(sizes[sizes.argmax()])  # several times as fast as max() on a short array


def unmoved(x: Array, y: Array) -> bool:
    """Whether two points differ by rounding alone."""
    return largest(y - x) <= 8 * EPS * largest(x)


def precision(*values: Any) -> float:
    """The relative rounding of computed values: that of float32 if each of them is one.

    Round numbers such as 0.75 are float32 too, so one of them must use most of its bits.
    """
    flat = np.concatenate([np.ravel(value)[:100] for value in values])
    with np.errstate(all="ignore"):
        single = np.array_equal(flat, flat.astype(np.float32))
        return EPS32 if single and np.any(np.frexp(flat)[0] * 2**14 % 1) else EPS


def show(array: Any, digits: int = 6) -> str:
    """An array, or a tree of them, on one short line."""
    if isinstance(array, dict):
        return "{" + ", ".join(f"{key!r}: {show(v, digits)}" for key, v in array.items()) + "}"
    if isinstance(array, list | tuple) and len(array) <= 8:
        return "[" + ", ".join(show(part, digits) for part in array) + "]"
    if isinstance(array, list | tuple):
        return f"{show(array[:3], digits)[:-1]}, ..., {show(array[-2:], digits)[1:]}"
    array = np.asarray(array)
    if array.ndim == 0:
        return f"{array.item():.{digits}g}"
    return show(list(array) if len(array) <= 9 else [*array[:7], *array[-2:]], digits)


def name_of(function: Any) -> str:
    """What to call a user's function in a repr."""
    return getattr(function, "__name__", None) or repr(function)
