"""A metric of the catalogue on a domain that is put together from others."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from geomirror.domains.space import Space
from geomirror.metrics.geometry import Geometry


@singledispatch
def assemble(space: Space, metric: Any, build: Callable[[Space], Geometry]) -> Geometry:
    """The geometry on `space`, where `build` gives it on a plain one.

    Each kind of composite space registers how it combines the geometries of its pieces.
    """
    return build(space)
