"""The runs of a comparison, spread over joblib's workers, and what they cost."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from geomirror.analysis.entrants import tightened
from geomirror.analysis.spread import spread
from geomirror.arrays import Array, Function
from geomirror.calculus.objective import Jac, Objective
from geomirror.methods.base import Method
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric, enter
from geomirror.points import Point
from geomirror.solve.minimize import Options, run
from geomirror.solve.result import Result


class Runs(NamedTuple):
    """One method at each step size: as asked for, and with a `tight` integrator.

    The difference shows what the method's integrator contributes to its error.
    """

    results: list[Result]
    tight: list[Result]
    seconds: Array

    def costs(self) -> dict[str, Array]:
        """What each of the runs that were asked for took."""
        return {
            "gradients": np.array([result.njev for result in self.results]),
            "metric": np.array([result.nmev for result in self.results]),
            "seconds": self.seconds,
        }


def run_all(
    job: Callable[[Method, int], tuple[Result, float]],
    settings: dict[str, list[Method]],
    counts: dict[str, list[int]],
    rtol: float,
    n_jobs: int | None,
) -> dict[str, Runs]:
    """Run each name's settings, each for its count of steps."""
    calls = {}
    for name, each in settings.items():
        for i, (method, count) in enumerate(zip(each, counts[name], strict=True)):
            calls[name, i, False] = partial(job, method, count)
            if (twin := tightened(method, rtol)) is not method:
                calls[name, i, True] = partial(job, twin, count)
    runs = dict(zip(calls, spread(calls.values(), n_jobs, "run"), strict=True))
    table = {}
    for name, each in settings.items():
        results, seconds = zip(*(runs[name, i, False] for i in range(len(each))), strict=True)
        tight = [runs.get((name, i, True), runs[name, i, False])[0] for i in range(len(each))]
        table[name] = Runs(list(results), tight, np.array(seconds))
    return table


def timed_run(
    fun: Function, jac: Jac, x0: Point, metric: Metric, jit: bool, method: Method, steps: int
) -> tuple[Result, float]:
    """One run and its seconds, without the warnings that the flow has already given."""
    with np.errstate(all="ignore"):
        geometry, start = enter(metric, x0)
        objective = Objective(fun, jac, geometry.space)
        objective.derivative.remedy = ""
        options = Options(steps, 0.0, None, keep_path=True, progress=False, jit=jit)
        began = perf_counter()
        result = run(Task(geometry, start, objective), method, options, quiet=True)
        return result, perf_counter() - began
