"""Several metrics side by side."""

from collections.abc import Callable, Mapping
from typing import Any

from geomirror.domains.base import Dim
from geomirror.domains.product import Product, is_nest, joint_dim, map_parts
from geomirror.domains.product_space import ProductSpace
from geomirror.domains.space import Space
from geomirror.metrics.assembly import assemble
from geomirror.metrics.base import BuiltIn, Metric, as_metric, geometry_of
from geomirror.metrics.blocks import block_geometry
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.hessian import HessianMetric


class ProductMetric(BuiltIn):
    """The block diagonal H with a metric for each part, on the `Product` of their domains.

    If every part has a dual it is a `HessianMetric`, whose potential is the sum of theirs.
    A step costs what those of the parts cost together.

    Parameters
    ----------
    parts
        A dict or a tuple of metrics, nested at will. A point is the same of points.

    Examples
    --------
    >>> from geomirror import Entropy, Euclidean, Orthant
    >>> metric = ProductMetric({"shift": Euclidean(), "rate": Entropy(Orthant())})
    >>> metric.solve({"shift": [5], "rate": [2, 3]}, {"shift": [1], "rate": [1, 1]})
    {'shift': array([1.]), 'rate': array([2., 3.])}
    """

    def __new__(cls, parts: Any = None) -> "ProductMetric":
        dual = cls is ProductMetric and parts is not None and _has_dual(parts)
        return super().__new__(HessianProduct if dual else cls)

    def __init__(self, parts: Mapping[Any, Any] | tuple[Any, ...] | list[Any]) -> None:
        self.parts = map_parts(
            parts, "metrics", lambda part: ProductMetric(part) if is_nest(part) else as_metric(part)
        )
        self.domain = Product(map_parts(self.parts, "metrics", lambda part: part.domain))

    def __geometry__(self, space: Space) -> Geometry:
        assert isinstance(space, ProductSpace)
        pairs = zip(space.layout.keys, space.parts, strict=True)
        return block_geometry(self, space, [geometry_of(self.parts[k], on) for k, on in pairs])

    def __dim__(self) -> Dim:
        return joint_dim(self.parts)

    def __repr__(self) -> str:
        return f"ProductMetric({self.parts})"


class HessianProduct(ProductMetric, HessianMetric):
    """What `ProductMetric` gives for parts that all have a dual."""


def _has_dual(parts: Any) -> bool:
    if is_nest(parts):
        return all(map(_has_dual, parts.values() if isinstance(parts, Mapping) else parts))
    return isinstance(parts, Metric) and parts.has_dual


@assemble.register
def _on_product(space: ProductSpace, metric: Any, build: Callable[[Space], Geometry]) -> Geometry:
    return block_geometry(metric, space, [assemble(part, metric, build) for part in space.parts])
