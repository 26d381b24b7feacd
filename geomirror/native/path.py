"""The mirrorless step in native code."""

from collections.abc import Callable

import numpy as np

from geomirror.arrays import Array
from geomirror.domains.space import Space
from geomirror.integrate import runge_kutta
from geomirror.integrate.frozen_path import FrozenPath
from geomirror.linalg.solvers import Solve
from geomirror.native.compiler import Compiled
from geomirror.native.workspace import CHARTS, FACTORS, FOLLOW, OUTCOME, RULE, SOLVES, Workspace


class NativePath(FrozenPath):
    """Runs the explicit loop natively, on ℝᵈ, the orthant and the simplex.

    A solve that is held up by an H which the kernel cannot factor is done again in NumPy, which
    therefore gives every status and message.

    Parameters
    ----------
    count
        Is told the numbers of factorings and of solves that native code has made.
    """

    def __init__(
        self,
        solve: Solve,
        space: Space,
        w: Array,
        rtol: float,
        tensor: Compiled,
        count: Callable[[int, int], None],
    ) -> None:
        super().__init__(solve, space, w, rtol)
        self.tensor, self.count = tensor, count
        name = self.chart.name
        self.shared = Workspace(w.size, name, FOLLOW, tensor, rtol) if name in CHARTS else None
        self.row = np.empty((1, w.size + 2))
        if self.shared:
            self.memory, self.stages = self.shared.memory, self.shared.stages

    def _integrate(
        self, y: Array, g: Array, span: float, leeway: float, attempts: int = runge_kutta.ATTEMPTS
    ) -> tuple[Array, float, int]:
        self.cause = None
        if (shared := self.shared) and not self.tensor.stale:
            shared.carried[:], shared.gradient[:], shared.links[RULE] = y, g, 0
            if shared.run(self.row, span, 0.0, leeway, attempts):
                links = shared.links.tolist()
                self.count(links[FACTORS], links[SOLVES])
                return shared.aid.copy(), self.row.item(0), links[OUTCOME]
        return super()._integrate(y, g, span, leeway, attempts)
