"""What the command line knows by name."""

from collections.abc import Callable
from typing import Any

import geomirror as gm
from geomirror import problems
from geomirror.problems import Problem

# For each name: its maker, and how its arguments are typed after a colon. In lower case they
# are the maker's keywords.
DOMAINS: dict[str, tuple[Callable[..., gm.Domain], str]] = {
    "reals": (gm.Reals, ""),
    "orthant": (gm.Orthant, ""),
    "simplex": (gm.Simplex, "[TOTAL,AXIS]"),
    "box": (gm.Box, "LOWER,UPPER"),
    "ball": (lambda radius=1: gm.Ball(radius), "[RADIUS]"),
    "polytope": (lambda a, b: gm.Polytope(a, b), "A,B"),
    "affine": (lambda a, b, **within: gm.Affine(a, b, **within), "A,B[,WITHIN]"),
    "sphere": (gm.Sphere, ""),
    "stiefel": (gm.Stiefel, ""),
    "product": (gm.Product, "DOMAIN^LENGTH,..."),
    "positive-definite": (gm.PositiveDefinite, ""),
    "unit-trace": (lambda: gm.PositiveDefinite(unit_trace=True), ""),
}
# These take --domain as their one argument.
DOMAIN_METRICS: dict[str, Callable[..., gm.Metric]] = {
    "euclidean": gm.Euclidean,
    "entropy": gm.Entropy,
    "burg": gm.Burg,
    "log-barrier": gm.LogBarrier,
    "von-neumann": lambda where: gm.VonNeumann(where == gm.PositiveDefinite(unit_trace=True)),
}
METRICS: dict[str, tuple[Callable[..., gm.Metric], str]] = {
    "paraboloid": (gm.Paraboloid, ""),
    "smoothed-entropy": (gm.SmoothedEntropy, "EPS"),
    "log-det": (gm.LogDet, ""),
    "pnorm": (gm.PNorm, "P"),
    "mahalanobis": (lambda matrix: gm.Mahalanobis(matrix), "MATRIX"),
    "inverse": (gm.InverseMetric, "INVERSE"),
    "pullback": (gm.PullbackMetric, "MAPPING[,BASE]"),
    "induced": (gm.InducedMetric, "MAPPING,U0"),
    "damped": (gm.Damped, "METRIC,DAMPING"),
    "pseudo-inverse": (gm.PseudoInverse, "METRIC[,RCOND]"),
    "product": (gm.ProductMetric, "METRIC,..."),
}
# These need more than a formula can say; a message shows how model.py makes each.
PYTHON_METRICS = {
    "fisher": "FisherMetric(log_prob, interval=(lower, upper))",
    "gaussian-fisher": "GaussianFisher()\n  x0 = ([0, 0], [[1, 0], [0, 1]])  # --x0 model.py:x0",
    "fubini-study": "FubiniStudy(state)",
    "low-rank": "LowRankMetric(diagonal, factor)",
    "operator": "OperatorMetric(matvec)",
    "geomstats": "from_geomstats(space)",
}
METHODS: dict[str, type[gm.Method]] = {
    "quasi-newton": gm.QuasiNewton,
    "trust-region": gm.TrustRegion,
    "natural-gradient": gm.NaturalGradient,
    "mirrorless": gm.Mirrorless,
    "geodesic": gm.GeodesicDescent,
    "mirror-descent": gm.MirrorDescent,
    "dual-averaging": gm.DualAveraging,
    "accelerated": gm.AcceleratedMirrorDescent,
    "adaptive-averaging": gm.AdaptiveAveraging,
    "nesterov": gm.Nesterov,
    "cubic-newton": gm.AcceleratedCubicNewton,
}
MIDPOINT_METHODS = ("natural-gradient", "mirror-descent", "mirrorless")
ABBREVIATIONS = {"ngd": "natural-gradient", "md": "mirror-descent", "amd": "accelerated"}
SETTINGS = ("step", "rtol", "r", "gamma", "beta", "beta_max", "restart", "regularizer",
            "lipschitz", "memory")  # fmt: skip
# Each makes a random instance from a dimension and a seed.
PROBLEMS: dict[str, Callable[[int, int], Problem]] = {
    "quadratic": problems.Quadratic.random,
    "weakly-convex-quadratic": lambda n, seed: problems.Quadratic.random(
        n, seed, rank=1 + (n - 1) // 10
    ),
    "log-sum-exp": problems.LogSumExp.random,
    "linear": problems.Linear.random,
    "kl": problems.KLDivergence.random,
    "norm": problems.Norm.random,
    "logistic": problems.LogisticRegression.random,
    "d-optimal": problems.DOptimalDesign.random,
    "portfolio": problems.LogOptimalPortfolio.random,
    "poisson": problems.PoissonLikelihood.random,
}
MAX_PROBLEM_DIM = 3000


def usage(table: dict[str, tuple[Any, str]]) -> str:
    """The names of a table, as they are typed."""
    return ", ".join(f"{name}:{form}" if form else name for name, (_, form) in table.items())
