"""The Fisher information of a family of distributions."""

from geomirror.metrics.fisher.metric import FisherMetric

__all__ = ["FisherMetric"]
