"""What a theorem is, and what it may know of a run."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geomirror.analysis.hypotheses import Hypotheses
from geomirror.analysis.minimum import Minimum
from geomirror.analysis.readings import Reading
from geomirror.arrays import Array, dot
from geomirror.errors import OR_BACKTRACK, MetricError, StepError
from geomirror.metrics.mirror import Mirror
from geomirror.solve.loop import Loop


class Claim(NamedTuple):
    """What a theorem says of a run."""

    theorem: str
    bound: Array
    lyapunov: Array | None = None
    energy: Array | None = None


class Theorem(NamedTuple):
    """The names of a theorem's constants, and its `claim(method, log, hypotheses)`.

    `watch(run, minimizer)` gives the numbers that it needs from the run's state at each step.
    """

    constants: tuple[str, ...]
    claim: Callable[[Any, "Log", Hypotheses], Claim]
    watch: Callable[[Any, Array], list[float]] = lambda *_: []


class Log:
    """A run, step by step. `watched` has a row for each number that the theorem watches."""

    def __init__(self, loop: Loop, theorem: Theorem, minimum: Minimum, steps: int) -> None:
        self.run = run = loop.run
        self.minimum, self.geometry = minimum, minimum.geometry
        self.queries: list[Reading] = []
        self.iterates: list[Array] = []
        self.failure: list[str] = []
        watched = []
        for k in range(steps + 1):
            try:
                if k:
                    loop.step()
            except (StepError, MetricError) as error:
                cause = str(error).replace(OR_BACKTRACK, "").rstrip(".")
                self.failure.append(f"the run ended after {k - 1} steps: {cause}")
                break
            self.queries.append(Reading(run.x, minimum.objective.value(run.x), loop.gradient))
            self.iterates.append(run.iterate)
            watched.append(theorem.watch(run, minimum.x))
        self.values = np.array(loop.history)
        self.gaps = self.values - minimum.value
        self.k = np.arange(len(self.gaps), dtype=float)
        self.watched = np.array(watched).T


def distances(psi: Mirror, points: tuple[Array, ...], near: Array, dual: Array) -> list[float]:
    """B(x, Z) for each x: the divergence from ∇ψ*(Z), and what the edge has cut off Z."""
    z, link = psi.inverse(dual.copy(), near)
    cut = np.nan_to_num(link - dual)
    return [psi.bregman(x, z, link) + dot(psi.space.level(z, cut), x - z) for x in points]
