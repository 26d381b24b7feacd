"""The memory of a quasi-Newton method, and the two-loop recursion over it."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from geomirror.arrays import EPS, Array

# Room for more pairs than this is made only as they come.
FIRST_ROWS = 32


class Secants:
    """The last few steps, and the changes in the gradient over them, one to a row."""

    def __init__(self, memory: int, size: int) -> None:
        self._memory = memory
        self._rows = np.empty((2, min(memory, FIRST_ROWS), size))
        self.count = 0

    def add(self, step: Array, change: Array) -> None:
        """Remember a pair, in place of the oldest if need be."""
        row = self.count % self._memory
        if row == self._rows.shape[1]:
            more = np.empty_like(self._rows[:, : self._memory - row])
            self._rows = np.concatenate([self._rows, more], axis=1)
        self._rows[0, row], self._rows[1, row] = step, change
        self.count += 1

    def clear(self) -> None:
        """Forget every pair."""
        self.count = 0

    @property
    def steps(self) -> Array:
        """The steps, in no order."""
        return self._rows[0, : self.count]

    @property
    def changes(self) -> Array:
        """The changes, in the order of `steps`."""
        return self._rows[1, : self.count]

    def usable(self, changes: Array) -> list[tuple[int, float]]:
        """The row and the curvature of each pair whose curvature is positive, the newest first."""
        memory, terms = self._memory, self.steps * changes
        curvatures, floors = (
            terms.sum(axis=1).tolist(),
            np.abs(terms, out=terms).sum(axis=1).tolist(),
        )
        rows = (k % memory for k in range(self.count - 1, max(self.count - memory, 0) - 1, -1))
        return [(i, curvatures[i]) for i in rows if 1e3 * EPS * floors[i] < curvatures[i] < np.inf]

    def recursion(
        self,
        q: Array,
        changes: Array,
        pairs: list[tuple[int, float]],
        start: Callable[[Array, Array], Array],
    ) -> Array:
        """BFGS's inverse applied to `q`. `daxpy(x, y, n, a)` is y += a·x.

        `start` applies the inverse that the pairs correct. It gets what the first loop has left
        of `q`, and how much of each change was taken from it.
        """
        n, q, steps, taken = q.size, q.copy(), self.steps, np.zeros(len(changes))
        for i, curvature in pairs:
            taken[i] = share = ddot(steps[i], q) / curvature
            q = daxpy(changes[i], q, n, -share)
        r = start(q, taken)
        for i, curvature in reversed(pairs):
            r = daxpy(steps[i], r, n, taken[i] - ddot(changes[i], r) / curvature)
        return r
