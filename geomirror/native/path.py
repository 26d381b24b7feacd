"""The mirrorless step in native code."""

from collections.abc import Callable

import numpy as np

from geomirror.arrays import Array
from geomirror.domains.space import Space
from geomirror.integrate import runge_kutta
from geomirror.integrate.frozen_path import FrozenPath
from geomirror.linalg.solvers import Solve
from geomirror.native.compiler import Compiled
from geomirror.native.workspace import CHARTS, FACTORS, FOLLOW, RULE, SOLVES, Workspace


class NativePath(FrozenPath):
    """Tries each step natively, on ℝᵈ, the orthant and the simplex.

    A step that meets any trouble is done again by `FrozenPath`, which therefore gives every
    status and message.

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

    def advance(self, start: Array, g: Array, span: float) -> Array:
        if (shared := self.shared) and not self.tensor.stale:
            shared.carried[:], shared.gradient[:], shared.links[RULE] = start, g, 0
            done = shared.run(self.row, span)
            self.count(shared.links.item(FACTORS), shared.links.item(SOLVES))
            if done:
                return shared.aid.copy()
            shared.memory[:] = runge_kutta.fresh_memory()
        return super().advance(start, g, span)
