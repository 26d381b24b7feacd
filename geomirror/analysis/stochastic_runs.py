"""One repeat of a stochastic comparison: every method, step and batch on one stream of samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geomirror.arrays import Array, Function, all_finite
from geomirror.calculus.backend import Era
from geomirror.calculus.objective import read_gradient
from geomirror.domains.space import Space
from geomirror.errors import SHORTEN, MetricError, Status, StepError, is_too_far
from geomirror.methods.base import Method, Run
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric, enter
from geomirror.points import Point


class Outcome(NamedTuple):
    """Where the runs of one repeat ended, by method, step and batch, and why any did not."""

    ends: Array
    failures: dict[tuple[int, int, int], str]


@dataclass(frozen=True)
class Experiment:
    """All that a worker needs for a repeat, beside its seed.

    Attributes
    ----------
    methods
        For each step size, the settings of each method.
    counts
        For each step size, the number of steps.
    """

    grad: Function
    sample: Function
    x0: Point
    metric: Metric
    methods: list[list[Method]]
    counts: list[int]
    batches: list[int]

    def repeat(self, seed: list[int]) -> Outcome:
        """Run it all once. A run that failed ends at NaN."""
        with np.errstate(all="ignore"):
            shape = len(self.methods[0]), len(self.counts), len(self.batches)
            ends = np.full((*shape, enter(self.metric, self.x0)[1].size), np.nan)
            failures = {}
            for i, j in np.ndindex(shape[1:]):
                # Each setting reads the stream from its start, so none depends on the others.
                for m, end in self._race(i, self.batches[j], np.random.default_rng(seed)).items():
                    if isinstance(end, str):
                        failures[m, i, j] = end
                    else:
                        ends[m, i, j] = end
        return Outcome(ends, failures)

    def draw(self, size: int, rng: np.random.Generator) -> Iterator[Any]:
        """This many samples, one by one."""
        return (_copied(self.sample(rng)) for _ in range(size))

    def gradient(self, space: Space, w: Array, batch: list[Any]) -> Array:
        """The mean gradient of a batch."""
        Era.advance()
        total = np.zeros(w.size)
        for z in batch:
            total += read_gradient(self.grad(space.layout.restore(w.copy()), _copied(z)), space)
        return total / len(batch)

    def _race(self, i: int, size: int, rng: np.random.Generator) -> dict[int, Array | str]:
        """The methods side by side, on the same batches: each one's end, or what stopped it."""
        # A geometry may remember work, so a shared one would make a run depend on those before it.
        tasks = [Task(*enter(self.metric, self.x0)) for _ in self.methods[i]]
        runs = {m: method.__start__(tasks[m]) for m, method in enumerate(self.methods[i])}
        stopped: dict[int, str] = {}
        for _ in range(self.counts[i]):
            batch = list(self.draw(size, rng))
            for m, run in list(runs.items()):
                try:
                    self._step(run, tasks[m].space, batch)
                except Exception as error:
                    if not (isinstance(error, StepError | MetricError) or is_too_far(error)):
                        raise
                    stopped[m] = str(error).removesuffix(SHORTEN)  # nothing here can backtrack
                    del runs[m]
        return {**stopped, **{m: run.iterate for m, run in runs.items()}}

    def _step(self, run: Run, space: Space, batch: list[Any]) -> None:
        """One whole step, all of whose gradients come from one batch."""
        while True:
            gradient = self.gradient(space, run.x, batch)
            if not all_finite(gradient):
                message = f"the gradient at w = {space.show(run.x)} is not finite."
                raise StepError(message, Status.NOT_FINITE)
            run.update(gradient)
            if run.x is run.iterate:
                return


def _copied(z: Any) -> Any:
    """A sample with arrays of its own: `sample` may refill them, and `grad` may write to them."""
    if isinstance(z, np.ndarray):
        return z.copy(order="K")
    if type(z) is dict:
        return {name: _copied(part) for name, part in z.items()}
    return type(z)(map(_copied, z)) if type(z) in (tuple, list) else z
