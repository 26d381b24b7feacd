"""The spaces of geomstats as metrics."""

from geomirror.metrics.geomstats.metric import (
    GeomstatsMetric,
    SpectralGeomstatsMetric,
    from_geomstats,
)

__all__ = ["GeomstatsMetric", "SpectralGeomstatsMetric", "from_geomstats"]
