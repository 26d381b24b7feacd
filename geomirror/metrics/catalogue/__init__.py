"""Ready-made metrics, all in closed form."""

from geomirror.metrics import product  # noqa: F401  (it registers with `assemble`)
from geomirror.metrics.catalogue import on_affine  # noqa: F401  (and so does this)
from geomirror.metrics.catalogue.burg import Burg
from geomirror.metrics.catalogue.entropy import Entropy
from geomirror.metrics.catalogue.log_barrier import LogBarrier
from geomirror.metrics.catalogue.matrix import LogDet, VonNeumann
from geomirror.metrics.catalogue.paraboloid import Paraboloid
from geomirror.metrics.catalogue.pnorm import PNorm
from geomirror.metrics.catalogue.quadratic import Euclidean, Mahalanobis
from geomirror.metrics.catalogue.smoothed_entropy import SmoothedEntropy

__all__ = [
    "Burg",
    "Entropy",
    "Euclidean",
    "LogBarrier",
    "LogDet",
    "Mahalanobis",
    "PNorm",
    "Paraboloid",
    "SmoothedEntropy",
    "VonNeumann",
]
