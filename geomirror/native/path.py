"""The mirrorless step in native code."""

from typing import Any

import numpy as np

from geomirror.arrays import Array
from geomirror.domains.space import Space
from geomirror.integrate import runge_kutta
from geomirror.integrate.frozen_path import FrozenPath
from geomirror.linalg.solvers import Solve
from geomirror.native.compiler import Compiled
from geomirror.native.objective import CompiledObjective
from geomirror.native.stretch import Stretch


class NativePath(FrozenPath):
    """Tries each step natively, on ℝᵈ, the orthant and the simplex.

    A step that meets any trouble is done again by `FrozenPath`, which therefore gives every
    status and message.
    """

    def __init__(self, solve: Solve, space: Space, w: Array, rtol: float, tensor: Compiled) -> None:
        super().__init__(solve, space, w, rtol)
        kernel = tensor.kernel
        self.tensor = tensor
        self.kernel = kernel.steps if self.chart.name in kernel.CHARTS else None
        chart = kernel.CHARTS.get(self.chart.name, kernel.FLAT)
        # One array carries everything, since each argument adds to the cost of a call: three
        # integers, rtol, the loop's memory, the last site, the stages, and H.
        self.work = np.full(8 + 8 * w.size + tensor.outputs, np.nan)
        self.work[:3].view(np.int64)[:] = np.array([tensor.address, tensor.data, chart])
        self.work[3:8] = rtol, *runge_kutta.fresh_memory()

    def advance(self, start: Array, g: Array, span: float) -> Array:
        if self.kernel and not self.tensor.stale:
            rows = np.empty((1, start.size))
            if self.kernel(start, g, span, self.work, rows, 0, 0, 0.0):
                return rows[0]
            self.work[4:8] = runge_kutta.fresh_memory()
        return super().advance(start, g, span)

    def sprint(
        self,
        start: Array,
        g: Array,
        span: float,
        objective: Any,
        steps: int,
        tol: float,
    ) -> Stretch | None:
        """Up to `steps` steps on ℝᵈ without a return to Python, ending before any trouble."""
        if not (self.kernel and self.chart.name == "flat" and type(objective) is CompiledObjective):
            return None
        code, n = objective.code, start.size
        if self.tensor.stale or code.stale:
            return None
        rows = np.empty((steps, n + code.outputs))
        taken = self.kernel(start, g, span, self.work, rows, code.address, code.data, tol)
        objective.nfev += taken
        objective.njev += taken
        return (
            Stretch(rows[:taken, :n], rows[:taken, n], rows[taken - 1, n + 1 : -1])
            if taken
            else None
        )
