"""The memory that Python and `kernel.steps` share."""

import numpy as np

from geomirror.arrays import Array
from geomirror.errors import require
from geomirror.integrate.runge_kutta import ATTEMPTS, LEEWAY, fresh_memory
from geomirror.native.compiler import Code, Compiled

FLAT, ORTHANT, SIMPLEX = range(3)
CHARTS = {"flat": FLAT, "orthant": ORTHANT, "simplex": SIMPLEX}

# The aid is the part of a step that has no formula: nothing, H⁻¹g, or the end of the frozen path.
NOTHING, SOLVE, FOLLOW = range(3)

# Places in `links`. A piece of code takes two: its address and its data.
TENSOR, RULE, OBJECTIVE = 0, 2, 4
# SHY is set if the objective's code must not be asked on the edge.
CHART, AID, SHY = range(6, 9)
# What the kernel reports: the integrator's outcome, and three counts.
OUTCOME, REFUSALS, FACTORS, SOLVES = range(9, 13)


class Workspace:
    """A few arrays carry everything, since each argument adds to the cost of a call.

    `work` holds rtol, the integrator's memory, the step size, eighteen vectors, and the outputs of
    the rule and of the objective. The vectors are those named below, three for the solves and
    eleven for the stages.

    Attributes
    ----------
    w, carried, gradient, aid
        The rule's inputs, after the step size. `carried` is the vector in the method's state.
    """

    def __init__(
        self, size: int, chart: str, aid: int, tensor: Compiled | None, rtol: float = 0.0
    ) -> None:
        self.kernel = require("geomirror.native.kernel", "jit").steps
        self.links = np.zeros(SOLVES + 1, np.int64)
        self.links[CHART], self.links[AID] = CHARTS[chart], aid
        self.work = np.full(8 + 21 * size, np.nan)
        self.work[0], self.memory = rtol, self.work[1:5]
        self.memory[:] = fresh_memory()
        vectors = self.work[6 : 6 + 18 * size].reshape(18, size)
        self.w, self.carried, self.gradient, self.aid = vectors[:4]
        self.stages = vectors[7:14]
        self.H = np.empty(tensor.outputs if tensor else 0)
        self.codes: list[Code] = []  # the kernel has only their addresses
        if tensor:
            self.link(TENSOR, tensor.code)

    def link(self, place: int, code: Code) -> None:
        """Tell the kernel where a piece of code is."""
        self.codes.append(code)
        self.links[place : place + 2] = code.address, code.data

    def run(
        self, rows: Array, span: float, tol: float, leeway: float = LEEWAY, attempts: int = ATTEMPTS
    ) -> int:
        """Call `kernel.steps`."""
        return int(self.kernel(self.links, self.work, self.H, rows, span, tol, leeway, attempts))
