"""Lower and upper bounds as people write them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from geomirror.arrays import Array, floats, show
from geomirror.errors import DomainError
from geomirror.points import Branch, Layout, Leaf, Point, branch, is_tree

# Solvers and collections of problems write "no bound" as a number of at least this size.
ENDLESS = 1e19


def read_bounds(lower: Any, upper: Any, place: str = "") -> tuple[Point, Point]:
    """The bounds as float arrays of one shape, or as trees of those with one outline."""
    if not (is_tree(lower) or is_tree(upper)):
        return _read_arrays(lower, upper, place)
    outline = branch(lower if is_tree(lower) else upper, "a bound", lambda *_: Leaf(()))
    entries = zip(outline.keys, _entries(lower, outline), _entries(upper, outline), strict=True)
    pairs = [read_bounds(low, high, f"{place}[{key!r}]") for key, low, high in entries]
    return outline.build([low for low, _ in pairs]), outline.build([high for _, high in pairs])


def _entries(bound: Any, outline: Branch) -> list[Any]:
    """The bound for each branch of a tree."""
    if isinstance(bound, Mapping):
        if bound.keys() == set(outline.keys):
            return [bound[key] for key in outline.keys]
    elif isinstance(bound, list | tuple):
        if outline.kind is not dict and len(bound) == len(outline.keys):
            return list(bound)
    elif not np.ndim(bound):
        return [bound] * len(outline.keys)
    raise DomainError(
        f"lower and upper must be laid out alike, but {bound!r:.80} does not have the entries "
        f"{list(outline.keys)}. Give those, or one number for all."
    )


def _read_arrays(lower: Any, upper: Any, place: str) -> tuple[Array, Array]:
    low = floats(_filled(lower, -math.inf), f"lower{place}")
    high = floats(_filled(upper, math.inf), f"upper{place}")
    try:
        low, high = np.broadcast_arrays(low, high)
    except ValueError:
        raise DomainError(
            f"lower{place} has shape {low.shape} and upper{place} {high.shape}; each must be a "
            "number, or an array that broadcasts to the point."
        ) from None
    if not np.all((low <= high) & (low < math.inf) & (high > -math.inf)):
        raise DomainError(
            f"lower{place} = {show(low)} must be below upper{place} = {show(high)} in every "
            "coordinate, or be the same finite number, which fixes that coordinate."
        )
    # A box that lies wholly out there means its numbers.
    meant = (low >= ENDLESS) | (high <= -ENDLESS)
    return (
        np.where((low <= -ENDLESS) & ~meant, -math.inf, low),
        np.where((high >= ENDLESS) & ~meant, math.inf, high),
    )


def _filled(bound: Any, endless: float) -> Any:
    if isinstance(bound, list | tuple):
        return [_filled(entry, endless) for entry in bound]
    return endless if bound is None else bound


def spread(bound: Point, layout: Layout) -> Array:
    """A bound that `read_bounds` gave, for each entry of a point's vector."""
    if not is_tree(bound):
        if bound.size == 1:
            bound = bound.reshape(())
        elif (
            isinstance(layout, Branch)
            and layout.kind is not dict
            and len(bound) == len(layout.keys)
        ):
            bound = list(bound)  # one for each array of a tuple, which NumPy happened to stack
    return np.broadcast_to(layout.broadcast(bound, "the bound"), layout.size)
