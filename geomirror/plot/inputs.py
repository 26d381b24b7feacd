"""What the pictures accept: one thing, a list of them, or a mapping from labels."""

import re
from collections.abc import Iterator, Mapping, ValuesView
from numbers import Number
from typing import Any

from scipy.optimize import OptimizeResult

from geomirror.arrays import Array, floats
from geomirror.errors import ArgumentError


def labelled(items: Any, ndim: int, noun: str) -> dict[str, Any]:
    """The things to draw, by label. Plain numbers with `ndim` axes are one thing, a `noun`.

    A lone array has no name, so its label is empty and it stays out of the legend.
    """
    if isinstance(items, Iterator | ValuesView | range):
        items = list(items)
    if isinstance(items, Mapping) and not isinstance(items, OptimizeResult):
        names, items = [str(name) for name in items], list(items.values())
    elif isinstance(items, list | tuple) and not 0 < _depth(items) <= ndim:
        names = [_name(item, noun) for item in items]
    else:
        names, items = [_name(items, "")], [items]
    if not items:
        raise ArgumentError(f"there is nothing to plot; pass at least one {noun}.")
    return {
        name if names.count(name) == 1 else f"{name} {names[: i + 1].count(name)}": item
        for i, (name, item) in enumerate(zip(names, items, strict=True))
    }


def is_plain(item: Any) -> bool:
    """Whether `item` is numbers, in an array or a list, and not one of our objects."""
    return isinstance(item, list | tuple | range | Number) or hasattr(item, "ndim")


def numbers(name: str, item: Any, ndim: int, wanted: str) -> Array:
    """A copy of `item` as an array with `ndim` axes, or an error that says what is `wanted`."""
    name = name or "the first argument"
    if not is_plain(item):
        raise ArgumentError(f"{name} is of type {type(item).__name__}; this plot takes {wanted}.")
    array = floats(item, name)
    if array.ndim != ndim or not array.size:
        raise ArgumentError(
            f"{name} has shape {array.shape}; this plot takes {wanted}. Several go in a list."
        )
    return array.copy()


def _depth(item: Any) -> float:
    """How many axes `item` has, by its first entry; infinite if that is not a number."""
    if isinstance(item, list | tuple | range):
        return 1 + _depth(item[0]) if item else 0
    return getattr(item, "ndim", 0) if is_plain(item) else float("inf")


def _name(item: Any, noun: str) -> str:
    if is_plain(item):
        return noun
    outer, _, settings = str(getattr(item, "method", type(item).__name__)).partition("(")
    inner = re.match(r"method=(\w+)", settings)
    return f"{outer}({inner[1]})" if inner else outer
