"""Ready-made objectives, with hand-derived gradients and what is known of them.

>>> import geomirror as gm
>>> problem = gm.problems.KLDivergence([0.2, 0.8])
>>> gm.minimize(problem.fun, problem.x0, problem.metric, jac=problem.jac).x.round(5)
array([0.2, 0.8])
"""

from geomirror.problems.base import Problem
from geomirror.problems.papers import KLDivergence, Linear, LogSumExp, Norm, Quadratic
from geomirror.problems.statistics import (
    DOptimalDesign,
    LogisticRegression,
    LogOptimalPortfolio,
    PoissonLikelihood,
)

__all__ = [
    "DOptimalDesign",
    "KLDivergence",
    "Linear",
    "LogOptimalPortfolio",
    "LogSumExp",
    "LogisticRegression",
    "Norm",
    "PoissonLikelihood",
    "Problem",
    "Quadratic",
]
