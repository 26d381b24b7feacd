"""The step that the accelerated mirror methods share: one gradient moves two sequences."""

import math
from typing import Any, NamedTuple

import numpy as np

from geomirror.arrays import Array, all_finite, unmoved
from geomirror.errors import ArgumentError, StepError
from geomirror.methods.backtracking import Backtracking
from geomirror.methods.base import Method, Run, step_at
from geomirror.methods.descent import finite
from geomirror.methods.probe import Probe
from geomirror.methods.task import Task
from geomirror.metrics.base import geometry_of
from geomirror.metrics.hessian import HessianMetric

# The strain that backtracking aims at.
TARGET = 0.7


class Pair(NamedTuple):
    """x̃, and z̃ with its link."""

    iterate: Array
    z: Array
    link: Array

    def mix(self, share: float) -> Array:
        """λz̃ + (1 − λ)x̃."""
        return self.z if share == 1 else self.iterate + share * (self.z - self.iterate)


def read_regularizer(regularizer: Any) -> None:
    """Refuse a regularizer that has no divergence."""
    if not (regularizer is None or isinstance(regularizer, HessianMetric)):
        raise ArgumentError(
            f"regularizer is {regularizer!r:.80}; it must be a metric with a dual, such as "
            "SmoothedEntropy(0.1), or None for the metric itself."
        )


class Coupled(Run):
    """A run that queries x = λz̃ + (1 − λ)x̃, and then sets

        z̃ ← mirror_ψ(z̃, αg),   x̃ ← argmin γs⟨g, ·⟩ + R(·, x).

    `clock` counts the steps since the last restart, and `nit` all of them.
    """

    def __init__(
        self, method: Method, task: Task, gamma: float, regularizer: HessianMetric | None
    ) -> None:
        self.method = method
        self.task = task
        self.gamma = gamma
        self.geometry = task.dual(type(method).__name__)
        self.regularizer = self.geometry
        if regularizer is not None:
            if regularizer.domain != task.space.domain:
                raise ArgumentError(
                    f"the regularizer lives on {regularizer.domain}, but the metric on "
                    f"{task.space}; give them one domain."
                )
            other = geometry_of(regularizer, task.space)
            other.admit(task.space.layout.restore(task.x0))
            self.regularizer = task.dual("the regularizer", other)
        if method.step is None:
            self.objective = task.values("backtracking", "Give the method a step")
            self.probe = Probe(self.objective)
            self.backtracking = Backtracking(task, TARGET, momentum=True, first=1 / gamma)
        self.pair = Pair(task.x0, task.x0, self.geometry.link(task.x0))
        self.x = self.iterate = task.x0
        self.clock = self.nit = 0

    def step(self, x: Array, gradient: Array, share: float, weight: float) -> Pair:
        """The next pair, from the gradient at `x`, for λ = `share` and α = `weight`·s."""
        if self.method.step is None:
            return self._search(x, gradient, share, weight)
        s = step_at(self.method.step, self.nit)
        z, link = self._dual_step(gradient, weight * s)
        return Pair(self._primal_step(x, self.regularizer.link(x), gradient, s), z, link)

    def restarted(self, pair: Pair, at: Array) -> Pair:
        """`pair` with z̃ moved to `at`."""
        link = self.geometry.link(at)
        if not all_finite(link):  # a weight that has underflowed keeps its logarithm
            link = np.where(np.isfinite(link), link, pair.link)
        return Pair(pair.iterate, at, link)

    def commit(self, pair: Pair, share: float, clock: int) -> None:
        """Accept the pair, and choose the next query."""
        x = pair.mix(share)
        if self.method.step is None:
            # z̃ may stray where f is undefined, and x̃ to where its gradient is. Then start afresh.
            usable = self.probe.first_usable(x, pair.iterate, self.x)
            if usable is not x:
                x, pair, clock = usable, self.restarted(pair._replace(iterate=usable), usable), 0
        self.pair, self.iterate, self.x, self.clock = pair, pair.iterate, x, clock
        self.nit += 1

    def _dual_step(self, gradient: Array, alpha: float) -> tuple[Array, Array]:
        _, z, link = self.pair
        if alpha:
            z, link = self.task.mirror(self.geometry, link - alpha * gradient, alpha, near=z)
        return finite(z, alpha), link

    def _primal_step(self, x: Array, link: Array, gradient: Array, s: float) -> Array:
        step = self.gamma * s
        return finite(
            self.task.mirror(self.regularizer, link - step * gradient, step, near=x)[0], s
        )

    def _search(self, x: Array, gradient: Array, share: float, weight: float) -> Pair:
        """Find s with f(x̃₊) ≤ f(x) + λ(⟨g, z̃₊ − z̃⟩ + D_ψ(z̃₊, z̃)/α).

        A test of the x̃ step alone would let z̃ go too far. Where that step cannot pass, the
        mixture λz̃₊ + (1 − λ)x̃ takes its place, which passes for every s that is small enough.
        """
        task, old = self.task, self.pair
        value, x_link = self.objective.value(x), self.regularizer.link(x)

        def strain(y: Array, allowance: float) -> float:
            if not allowance > 0:
                return 0.0 if unmoved(x, y) else 10.0
            return self.probe.curvature(x, value, gradient, y, allowance) / allowance

        def attempt(s: float) -> tuple[Pair, float]:
            z, link = self._dual_step(gradient, weight * s)
            if not weight:  # the first step moves only x̃, by Armijo's rule
                y = self._primal_step(x, x_link, gradient, s)
                return Pair(y, z, link), strain(y, -task.slope(x, gradient, y) / 2)
            slack = share * self.geometry.bregman(z, old.z, old.link) / (weight * s)
            mixture = old._replace(z=z).mix(share)
            try:
                y = self._primal_step(x, x_link, gradient, s)
                first = strain(y, slack + task.slope(y, gradient, mixture))
            except StepError:
                y, first = mixture, math.inf
            second = math.inf if first <= 1 else strain(mixture, slack)
            return Pair(y if first <= second else mixture, z, link), min(first, second)

        self.backtracking.age = self.clock
        pair = self.backtracking.search(attempt, x, gradient)
        self.backtracking.require_motion(x, gradient, pair.iterate, pair.z, old.iterate)
        return pair
