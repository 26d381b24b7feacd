"""The door: a user's point becomes a float64 vector, with a layout that turns it back."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import Array, Function, Shape, floats
from geomirror.errors import ArgumentError, GeomirrorError, ShapeError
from geomirror.tensors import adapted, library_of

# An array of any shape, or a dict, list or tuple of points.
Point: TypeAlias = Any


class Layout(ABC):
    """Where the entries of a point lie in its vector."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The length of the vector."""

    @abstractmethod
    def read(self, value: Point, name: str, error: type[GeomirrorError] = ShapeError) -> Array:
        """The vector of `value`, which must be laid out like this. It may share its memory."""

    @abstractmethod
    def restore(self, w: Any) -> Point:
        """The point of a vector, or for rows of vectors the point whose arrays gain that axis.

        It only slices and reshapes, so symbols and other libraries' arrays pass through.
        """

    @abstractmethod
    def rows(self, stacked: Point) -> Array:
        """The rows of vectors that `restore` made this from."""

    @abstractmethod
    def join(self, value: Point) -> Any:
        """`read` with nothing converted or checked, so that symbols and autograd can pass."""

    def broadcast(self, value: Any, name: str, error: type[GeomirrorError] = ShapeError) -> Array:
        """`read` for one number a coordinate: as in the point, as in its vector, or one for all."""
        if not is_tree(value):
            array = floats(value, name, error)
            if array.shape in ((), (self.size,)):
                return array
        return self._spread(value, name, error)

    @abstractmethod
    def _spread(self, value: Any, name: str, error: type[GeomirrorError]) -> Array:
        """`read`, where each array may be one that NumPy would broadcast to its place."""

    def wrap(self, function: Function) -> Function:
        """A function of a point, as a function of its vector."""
        function = adapted(function, every_argument=True)
        return function if self == Leaf((self.size,)) else partial(_on_point, function, self)


@dataclass(frozen=True)
class Leaf(Layout):
    """One array, in C order."""

    shape: Shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def read(self, value: Point, name: str, error: type[GeomirrorError] = ShapeError) -> Array:
        array = floats(value, name, error)
        if array.shape != self.shape and np.squeeze(array).shape != _squeezed(self.shape):
            raise error(
                f"{name} has shape {array.shape}, but the point has shape {self.shape}; it needs "
                f"one entry for each of the {self.size} coordinates."
            )
        return array if array.ndim == 1 else array.ravel()

    def restore(self, w: Any) -> Point:
        return w if len(self.shape) == 1 else w.reshape((*w.shape[:-1], *self.shape))

    def rows(self, stacked: Point) -> Array:
        return np.reshape(stacked, (len(stacked), self.size))

    def join(self, value: Point) -> Any:
        if len(self.shape) == 1:
            return value
        return anp.ravel(value) if library_of(value) == "numpy" else value.reshape(-1)

    def _spread(self, value: Any, name: str, error: type[GeomirrorError]) -> Array:
        array = floats(value, name, error)
        if len(self.shape) > 1:
            with suppress(ValueError):
                array = np.broadcast_to(array, self.shape)
        return self.read(array, name, error)

    def __str__(self) -> str:
        return str(self.shape)


@dataclass(frozen=True)
class Branch(Layout):
    """A dict, in the order of its sorted keys, or a list or a tuple."""

    kind: type
    keys: tuple[Any, ...]
    children: tuple[Layout, ...]
    # The user's own order of the keys, which their functions may rely on.
    order: tuple[Any, ...] = ()

    @cached_property
    def size(self) -> int:
        return sum(child.size for child in self.children)

    @cached_property
    def slices(self) -> list[slice]:
        """Where each child lies in the vector."""
        ends = accumulate((child.size for child in self.children), initial=0)
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def read(self, value: Point, name: str, error: type[GeomirrorError] = ShapeError) -> Array:
        return np.concatenate([c.read(v, n, error) for c, v, n in self._items(value, name, error)])

    def restore(self, w: Any) -> Point:
        pieces = zip(self.children, self.slices, strict=True)
        return self.build([child.restore(w[..., at]) for child, at in pieces])

    def rows(self, stacked: Point) -> Array:
        pieces = zip(self.children, self.keys, strict=True)
        return np.hstack([child.rows(stacked[key]) for child, key in pieces])

    def join(self, value: Point) -> Any:
        pieces = zip(self.children, self.keys, strict=True)
        parts = [child.join(value[key]) for child, key in pieces]
        library = {"jax": "jax.numpy", "torch": "torch"}.get(library_of(parts))
        return (sys.modules[library] if library else anp).concatenate(parts)

    def build(self, values: list[Any]) -> Point:
        """The container with one value for each child."""
        if self.kind is dict:
            by_key = dict(zip(self.keys, values, strict=True))
            return {key: by_key[key] for key in self.order or self.keys}
        return self.kind(*values) if hasattr(self.kind, "_fields") else self.kind(values)

    def _spread(self, value: Any, name: str, error: type[GeomirrorError]) -> Array:
        items = self._items(value, name, error)
        return np.concatenate(
            [np.broadcast_to(c.broadcast(v, n, error), c.size) for c, v, n in items]
        )

    def _items(
        self, value: Point, name: str, error: type[GeomirrorError]
    ) -> list[tuple[Layout, Point, str]]:
        if self.kind is dict:
            fits = isinstance(value, Mapping) and value.keys() == set(self.keys)
        else:
            fits = isinstance(value, list | tuple) and len(value) == len(self.keys)
        if not fits:
            raise error(f"{name} is {value!r:.80}; it must be laid out like the point, {self}.")
        pieces = zip(self.children, self.keys, strict=True)
        return [(child, value[key], f"{name}[{key!r}]") for child, key in pieces]

    def __str__(self) -> str:
        if self.kind is dict:
            entries = map("{!r}: {}".format, self.keys, self.children)
            return "{" + ", ".join(entries) + "}"
        return "[" + ", ".join(map(str, self.children)) + "]"


def is_tree(value: Any) -> bool:
    """Whether `value` is a dict, or a list or tuple of arrays that NumPy cannot stack."""
    if not isinstance(value, list | tuple):
        return isinstance(value, Mapping)
    # Ragged rows of plain numbers are a slip of the hand.
    return _stacked(value) is None and not _bare(value)


def layout_of(point: Point, name: str = "the point") -> Layout:
    """The layout of any point, with every shape as it is."""
    if not is_tree(point):
        return Leaf(floats(point, name).shape)
    return branch(point, name, lambda key, label: layout_of(point[key], label))


def branch(container: Any, name: str, child: Callable[[Any, str], Layout]) -> Branch:
    """The layout of a dict, list or tuple, given that of each entry from its key and its name."""
    mapping = isinstance(container, Mapping)
    order = tuple(container if mapping else range(len(container)))
    if not order:
        raise ArgumentError(f"{name} is empty; it needs at least one number.")
    try:
        keys = tuple(sorted(order))
    except TypeError:
        raise ArgumentError(f"the keys of {name} cannot be sorted; make them all text.") from None
    children = tuple(child(key, f"{name}[{key!r}]") for key in keys)
    return Branch(dict if mapping else type(container), keys, children, order)


def row(stacked: Point, index: int) -> Point:
    """One point of a path, whose arrays all have a leading axis."""
    if isinstance(stacked, np.ndarray):
        return stacked[index]
    outline = branch(stacked, "the path", lambda *_: Leaf(()))
    return outline.build([row(stacked[key], index) for key in outline.keys])


def flatten(point: Point) -> tuple[Array, Callable[[Any], Point]]:
    """A point as a float64 vector, and the function that undoes that.

    Keys are sorted and arrays are in C order. A matrix H, the A of `Affine` and a witness's
    indices refer to this vector.

    Parameters
    ----------
    point
        An array of any shape, or a dict, list or tuple of points.

    Examples
    --------
    >>> vector, restore = flatten({"w": np.eye(2), "b": 5})
    >>> vector, restore(2 * vector)["b"]
    (array([5., 1., 0., 0., 1.]), array(10.))
    """
    layout = layout_of(point)
    return layout.read(point, "the point").copy(), partial(_unflatten, layout)


def _unflatten(layout: Layout, vector: Any) -> Point:
    vector = vector if hasattr(vector, "reshape") else floats(vector, "the vector")
    if vector.shape[-1:] != (layout.size,):
        raise ShapeError(f"the vector has shape {vector.shape}; it needs {layout.size} entries.")
    return layout.restore(vector)


def _on_point(function: Function, layout: Layout, w: Any, *args: Any) -> Any:
    return function(layout.restore(w), *args)


def _squeezed(shape: Shape) -> Shape:
    return tuple(n for n in shape if n != 1)


def _stacked(value: Any) -> Shape | None:
    """The shape of the array that `value` would make, if it would make one."""
    if not isinstance(value, list | tuple):
        return None if isinstance(value, Mapping) else tuple(getattr(value, "shape", ()))
    shapes = {() if type(entry) is float else _stacked(entry) for entry in value}
    inner = next(iter(shapes), ())
    return None if len(shapes) > 1 or inner is None else (len(value), *inner)


def _bare(value: Any) -> bool:
    """Whether `value` holds nothing but lists and Python's numbers."""
    return all(map(_bare, value)) if type(value) is list else isinstance(value, int | float)
