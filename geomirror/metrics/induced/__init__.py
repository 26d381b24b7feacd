"""The metric that a parametrization w = φ(u) induces: H⁻¹ = JJᵀ."""

from geomirror.metrics.induced.loops import PathDependenceError
from geomirror.metrics.induced.metric import InducedMetric

__all__ = ["InducedMetric", "PathDependenceError"]
