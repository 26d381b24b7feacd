"""First-order optimization in any Riemannian geometry.

A metric H(w) and an objective F define the flow ẇ = −H(w)⁻¹∇F(w), and each method is a way to
discretize it. Start with `minimize`, `compare` and `check_hessian`.
"""

from geomirror import plot, problems
from geomirror.analysis.certificate import Certificate
from geomirror.analysis.certify import certify
from geomirror.analysis.certify_flow import certify_flow
from geomirror.analysis.compare import compare
from geomirror.analysis.comparison import Comparison
from geomirror.analysis.hessian.check import check_hessian
from geomirror.analysis.hessian.report import HessianReport, Witness
from geomirror.analysis.kinds.classify import classify
from geomirror.analysis.kinds.report import Classification, Obstruction
from geomirror.analysis.projection import bregman_projection
from geomirror.analysis.recover import NotHessianError, recover_potential
from geomirror.analysis.stochastic import compare_stochastic
from geomirror.analysis.stochastic_comparison import StochasticComparison
from geomirror.domains import Ball, Box, Domain, Orthant, Polytope, PositiveDefinite, Reals, Simplex
from geomirror.domains.affine import Affine
from geomirror.domains.product import Product
from geomirror.domains.sphere import Sphere
from geomirror.domains.stiefel import Stiefel
from geomirror.errors import (
    ArgumentError,
    DomainError,
    FileFormatError,
    GeomirrorError,
    GeomirrorWarning,
    LimitError,
    MetricError,
    MissingExtraError,
    NoDualError,
    NotPositiveDefiniteError,
    NotSymmetricError,
    ObjectiveError,
    Status,
    StepError,
)
from geomirror.flows.accelerated import accelerated_flow
from geomirror.flows.gradient import gradient_flow
from geomirror.flows.stochastic import stochastic_flow
from geomirror.flows.trajectory import AcceleratedTrajectory, Trajectory
from geomirror.flows.weights import Weights
from geomirror.methods.accelerated import AcceleratedMirrorDescent
from geomirror.methods.adaptive_averaging import AdaptiveAveraging
from geomirror.methods.base import Method
from geomirror.methods.cubic_newton import AcceleratedCubicNewton
from geomirror.methods.dual_averaging import DualAveraging
from geomirror.methods.geodesic import GeodesicDescent
from geomirror.methods.midpoint import Midpoint
from geomirror.methods.mirror_descent import MirrorDescent
from geomirror.methods.mirrorless import Mirrorless
from geomirror.methods.natural_gradient import NaturalGradient
from geomirror.methods.nesterov import Nesterov
from geomirror.methods.quasi_newton import QuasiNewton
from geomirror.methods.trust_region import TrustRegion
from geomirror.metrics.base import Metric
from geomirror.metrics.catalogue import (
    Burg,
    Entropy,
    Euclidean,
    LogBarrier,
    LogDet,
    Mahalanobis,
    Paraboloid,
    PNorm,
    SmoothedEntropy,
    VonNeumann,
)
from geomirror.metrics.diagonal import DiagonalMetric
from geomirror.metrics.fisher import FisherMetric
from geomirror.metrics.fubini_study import FubiniStudy
from geomirror.metrics.gaussian import GaussianFisher
from geomirror.metrics.geomstats import from_geomstats
from geomirror.metrics.hessian import HessianMetric
from geomirror.metrics.induced import InducedMetric, PathDependenceError
from geomirror.metrics.inverse import InverseMetric
from geomirror.metrics.low_rank import LowRankMetric
from geomirror.metrics.operator import OperatorMetric
from geomirror.metrics.product import ProductMetric
from geomirror.metrics.pullback import PullbackMetric
from geomirror.metrics.tensor import TensorMetric
from geomirror.metrics.wrappers import Damped, PseudoInverse
from geomirror.penalties import L1
from geomirror.points import flatten
from geomirror.solve.minimize import minimize
from geomirror.solve.result import Result, load
from geomirror.solve.scipy_method import scipy_method
from geomirror.solve.stepper import Stepper

__version__ = "0.1.0"

__all__ = [
    "L1",
    "AcceleratedCubicNewton",
    "AcceleratedMirrorDescent",
    "AcceleratedTrajectory",
    "AdaptiveAveraging",
    "Affine",
    "ArgumentError",
    "Ball",
    "Box",
    "Burg",
    "Certificate",
    "Classification",
    "Comparison",
    "Damped",
    "DiagonalMetric",
    "Domain",
    "DomainError",
    "DualAveraging",
    "Entropy",
    "Euclidean",
    "FileFormatError",
    "FisherMetric",
    "FubiniStudy",
    "GaussianFisher",
    "GeodesicDescent",
    "GeomirrorError",
    "GeomirrorWarning",
    "HessianMetric",
    "HessianReport",
    "InducedMetric",
    "InverseMetric",
    "LimitError",
    "LogBarrier",
    "LogDet",
    "LowRankMetric",
    "Mahalanobis",
    "Method",
    "Metric",
    "MetricError",
    "Midpoint",
    "MirrorDescent",
    "Mirrorless",
    "MissingExtraError",
    "NaturalGradient",
    "Nesterov",
    "NoDualError",
    "NotHessianError",
    "NotPositiveDefiniteError",
    "NotSymmetricError",
    "ObjectiveError",
    "Obstruction",
    "OperatorMetric",
    "Orthant",
    "PNorm",
    "Paraboloid",
    "PathDependenceError",
    "Polytope",
    "PositiveDefinite",
    "Product",
    "ProductMetric",
    "PseudoInverse",
    "PullbackMetric",
    "QuasiNewton",
    "Reals",
    "Result",
    "Simplex",
    "SmoothedEntropy",
    "Sphere",
    "Status",
    "StepError",
    "Stepper",
    "Stiefel",
    "StochasticComparison",
    "TensorMetric",
    "Trajectory",
    "TrustRegion",
    "VonNeumann",
    "Weights",
    "Witness",
    "accelerated_flow",
    "bregman_projection",
    "certify",
    "certify_flow",
    "check_hessian",
    "classify",
    "compare",
    "compare_stochastic",
    "flatten",
    "from_geomstats",
    "gradient_flow",
    "load",
    "minimize",
    "plot",
    "problems",
    "recover_potential",
    "scipy_method",
    "stochastic_flow",
]
