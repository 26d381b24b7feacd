"""Product manifolds, whose points geomstats packs into one array."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geomirror.arrays import Array, Shape
from geomirror.domains.base import Dim, Domain
from geomirror.domains.product import Product
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, GeomirrorError, ShapeError
from geomirror.metrics.base import Metric
from geomirror.metrics.geomstats.lineage import author
from geomirror.metrics.product import ProductMetric
from geomirror.points import Branch, Layout, Leaf, Point, layout_of


@dataclass(frozen=True)
class PackedLayout(Branch):
    """A tuple of parts to the library, and one array to the user."""

    whole: Leaf = field(kw_only=True)

    def read(self, value: Point, name: str, error: type[GeomirrorError] = ShapeError) -> Array:
        return self.whole.read(value, name, error)

    def restore(self, w: Any) -> Point:
        return self.whole.restore(w)

    def rows(self, stacked: Point) -> Array:
        return self.whole.rows(stacked)

    def join(self, value: Point) -> Any:
        return self.whole.join(value)

    def broadcast(self, value: Any, name: str, error: type[GeomirrorError] = ShapeError) -> Array:
        return self.whole.broadcast(value, name, error)

    def __str__(self) -> str:
        return str(self.whole)


class PackedProduct(Product):
    """A `Product` whose point is one array, with each part's entries after the last's."""

    def __init__(self, parts: Sequence[Domain], sizes: Sequence[Dim], shape: Shape) -> None:
        super().__init__(tuple(parts))
        children = tuple(part.__sized__(size) for part, size in zip(parts, sizes, strict=True))
        self.layout = PackedLayout(tuple, tuple(range(len(parts))), children, whole=Leaf(shape))

    def __layout__(self, point: Point, name: str, *, start: bool) -> Layout:
        found = layout_of(point, name)
        return self.layout if found == self.layout.whole else found

    def __sized__(self, dim: Dim) -> Layout:
        found = Domain.__sized__(self, dim)
        return self.layout if found == self.layout.whole else found

    def __space__(self, layout: Layout) -> Space:
        if layout not in (self.layout, self.layout.whole):
            raise ShapeError(f"a point of this product is one array of shape {self.layout}.")
        return super().__space__(self.layout)

    def __dim__(self) -> Dim:
        return self.layout.whole.shape


class PackedMetric(ProductMetric):
    """The metrics of a product manifold's factors, side by side."""

    def __new__(cls, *_: Any) -> "PackedMetric":
        return object.__new__(cls)

    def __init__(self, space: Any, factors: Sequence[Metric]) -> None:
        super().__init__(tuple(factors))
        self.space = space
        domains, sizes = [part.domain for part in factors], [part.__dim__() for part in factors]
        self.domain = PackedProduct(domains, sizes, tuple(map(int, space.shape)))
        if not self._is_product():
            raise ArgumentError(
                f"the metric of {type(space).__name__} is not that of its factors side by side. "
                "Write the H(w) that you mean, and use TensorMetric with domain=Product(...)."
            )

    def _is_product(self) -> bool:
        """Whether geomstats adds up its factors' inner products, and packs them as we do.

        Each factor's own metric has been audited already.
        """
        space, size = self.space, int(np.prod(self.space.shape))
        if author(space.metric, "inner_product") != "ProductRiemannianMetric":
            return False
        pieces = space.project_from_product(np.arange(float(size)).reshape(space.shape))
        return np.array_equal(np.concatenate([np.ravel(x) for x in pieces]), np.arange(size))

    def __dim__(self) -> Dim:
        return self.domain.__dim__()

    def __repr__(self) -> str:
        return f"from_geomstats({type(self.space).__name__})"
