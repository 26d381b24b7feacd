"""What the command line knows by name."""

from collections.abc import Callable
from typing import Any

import geomirror as gm
from geomirror import problems
from geomirror.problems import Problem

# For each name: its maker, and how its arguments are typed after a colon.
DOMAINS: dict[str, tuple[Callable[..., gm.Domain], str]] = {
    "reals": (gm.Reals, ""),
    "orthant": (gm.Orthant, ""),
    "simplex": (gm.Simplex, ""),
    "box": (gm.Box, "LOWER,UPPER"),
    "ball": (lambda radius=1: gm.Ball(radius), "[RADIUS]"),
    "polytope": (gm.Polytope, "A,B"),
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
    "mahalanobis": (gm.Mahalanobis, "MATRIX"),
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
}
ABBREVIATIONS = {"ngd": "natural-gradient", "md": "mirror-descent", "amd": "accelerated"}
SETTINGS = ("step", "rtol", "r", "gamma", "beta", "beta_max", "restart", "regularizer")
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
