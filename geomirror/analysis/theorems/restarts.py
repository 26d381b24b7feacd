"""What the linear rates under restarts share. docs/mathematics.md derives them."""

import math

import numpy as np

from geomirror.analysis.hypotheses import Hypotheses
from geomirror.arrays import Array
from geomirror.errors import ArgumentError

CONSTANTS = ("strong_convexity", "metric_upper")
THEOREM = "the linear rate under restarts"
UNCOVERED = "the theorem allows no restarts; with a period, pass strong_convexity for a linear rate"


def conditioning(hypotheses: Hypotheses) -> float:
    """β/μ, with which D(x*, x) ≤ (β/μ)(f − f*)."""
    strong, upper = map(hypotheses.constants.get, CONSTANTS)
    if not (strong and upper):
        raise ArgumentError(
            f"{THEOREM} needs a positive strong_convexity, and outside the catalogue also "
            "metric_upper, which bounds the eigenvalues of H."
        )
    hypotheses.require(
        upper < math.inf, "H is unbounded, so a small gap does not make the divergence small"
    )
    return upper / strong


def epochs(
    k: Array, period: int, r: float, constant: float, hypotheses: Hypotheses
) -> tuple[Array, Array]:
    """The age of each step from the first on, and the shrinkage by the restarts before it.

    An epoch multiplies D(x*, start) by at most `constant`/(period + r − 1)².
    """
    done, age = np.divmod(k[1:] - 1, period)
    factor = constant / (period + r - 1) ** 2
    if factor < 1:
        return age + 1, factor**done
    if constant < math.inf:
        least = math.floor(math.sqrt(constant) - r + 2)
        hypotheses.broken.append(f"restart is {period}; a linear rate needs at least {least}")
    return age + 1, np.full(len(age), math.inf)
