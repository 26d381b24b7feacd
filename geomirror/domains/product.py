"""Several domains side by side."""

from collections.abc import Callable, Mapping
from typing import Any

from geomirror.domains.base import Dim, Domain, as_domain
from geomirror.domains.product_space import ProductSpace
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, ShapeError
from geomirror.points import Branch, Layout, Leaf, Point, branch


class Product(Domain):
    """A point of each part. Stationarity is the largest of the parts'.

    Parameters
    ----------
    parts
        A dict or a tuple of domains, nested at will. A point is the same of points, so here a
        tuple is a tree even if NumPy could stack it. A `dim` is the same of sizes, or one
        number for every part.

    Examples
    --------
    >>> from geomirror import Orthant, Simplex
    >>> Product({"rate": Orthant(), "mix": Simplex()}).project({"rate": -1, "mix": [2, 2]})
    {'rate': array(0.), 'mix': array([0.5, 0.5])}
    """

    def __init__(self, parts: Mapping[Any, Any] | tuple[Any, ...] | list[Any]) -> None:
        self.parts = map_parts(
            parts, "domains", lambda part: Product(part) if is_nest(part) else as_domain(part)
        )
        self._outline = branch(self.parts, "parts", lambda *_: Leaf(()))

    def __layout__(self, point: Point, name: str, *, start: bool) -> Layout:
        if not self._fits(point):
            raise ShapeError(f"{name} is {point!r:.80}, but {self._demand()}")
        # As in any tree, each array keeps its shape.
        child = lambda key, label: self.parts[key].__layout__(point[key], label, start=False)
        return branch(point, name, child)

    def __space__(self, layout: Layout) -> Space:
        if not (isinstance(layout, Branch) and layout.keys == self._outline.keys):
            raise ShapeError(self._demand())
        spaces = []
        for key, child in zip(layout.keys, layout.children, strict=True):
            if not child.size:
                raise ShapeError(f"part {key!r} is empty; it needs at least one number.")
            try:
                spaces.append(self.parts[key].__space__(child))
            except ShapeError as error:
                raise ShapeError(f"in part {key!r}, {error}") from None
        return ProductSpace(self, layout, spaces)

    def __sized__(self, dim: Dim) -> Layout:
        if isinstance(dim, Layout):
            return dim
        if is_nest(dim) and not self._fits(dim):
            raise ArgumentError(
                f"dim is {dim!r:.80}; for {self} it must be {self._form()}, each the size of "
                "that part, or one number for them all."
            )
        size = lambda key: dim[key] if is_nest(dim) else dim
        return branch(self.parts, "dim", lambda key, _: self.parts[key].__sized__(size(key)))

    def __dim__(self) -> Dim:
        return joint_dim(self.parts)

    def __pieces__(self) -> tuple[Domain, ...]:
        return tuple(piece for key in self._outline.keys for piece in self.parts[key].__pieces__())

    def _fits(self, value: Any) -> bool:
        if isinstance(self.parts, dict):
            return isinstance(value, Mapping) and value.keys() == self.parts.keys()
        return isinstance(value, list | tuple) and len(value) == len(self.parts)

    def _form(self) -> str:
        if isinstance(self.parts, dict):
            return f"a dict with the keys {', '.join(map(repr, self.parts))}"
        return f"a tuple of {len(self.parts)}"

    def _demand(self) -> str:
        return f"a point of {self} is {self._form()}."

    def __repr__(self) -> str:
        return f"Product({self.parts})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Product) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(self._outline.keys)


def is_nest(value: Any) -> bool:
    """Whether `value` is a dict, a tuple or a list."""
    return isinstance(value, Mapping | tuple | list)


def map_parts(parts: Any, kind: str, function: Callable[[Any], Any]) -> Any:
    """The dict or the tuple of `function` at each part. `kind` says what the parts must be."""
    if not (is_nest(parts) and parts):
        raise ArgumentError(
            f"parts is {parts!r:.80}; it must be a dict or a tuple of one or more {kind}."
        )
    if isinstance(parts, Mapping):
        return {key: function(part) for key, part in parts.items()}
    return tuple(map(function, parts))


def joint_dim(parts: Any) -> Dim:
    """The size of each of some domains or metrics, or None unless every one fixes its own."""
    dims = map_parts(parts, "domains", lambda part: part.__dim__())
    each = dims.values() if isinstance(dims, dict) else dims
    return None if any(dim is None for dim in each) else dims
