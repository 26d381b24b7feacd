"""Accelerated mirror descent with adaptive averaging."""

from dataclasses import KW_ONLY, dataclass

from geomirror.arrays import Array, number
from geomirror.methods.base import Method, Run
from geomirror.methods.coupling import Coupled, read_regularizer
from geomirror.methods.task import Task
from geomirror.metrics.hessian import HessianMetric


@dataclass(frozen=True)
class AdaptiveAveraging(Method):
    """The algorithm of Krichene, Bayen and Bartlett, "Adaptive Averaging in Accelerated Descent
    Dynamics". The averaging weight b stays high while f(x̃) falls. The iterate is x̃.

        x = (bž + x̃)/(1 + b),  g = ∇f(x)
        ž ← mirror_ψ(ž, βks·g)
        x̃ ← argmin γs⟨g, ·⟩ + R(·, x)

    Unlike in the paper, a step that raises f(x̃) with b above β/k is redone with b = β/k, at the
    price of a gradient: the proof needs the decrease of the very step that used b.

    Parameters
    ----------
    step
        s: a number, a function of the iteration, or None for backtracking.
    beta, beta_max
        b lies between β/k and β_max/k. β_max defaults to 2β. The guarantee needs β ≥ 3.
    gamma
        Defaults to β·β_max.
    regularizer
        A metric with a dual, whose divergence is R. None is the metric itself.
    """

    _: KW_ONLY
    beta: float = 3
    beta_max: float | None = None
    gamma: float | None = None
    regularizer: HessianMetric | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        read_regularizer(self.regularizer)
        beta = number(self.beta, "beta", above=0)
        most = number(
            2 * beta if self.beta_max is None else self.beta_max, "beta_max", at_least=beta
        )
        gamma = number(beta * most if self.gamma is None else self.gamma, "gamma", above=0)
        self._set(beta=beta, beta_max=most, gamma=gamma)

    def __start__(self, task: Task) -> Run:
        return Averaging(self, task)


class Averaging(Coupled):
    """A run of `AdaptiveAveraging`."""

    def __init__(self, method: AdaptiveAveraging, task: Task) -> None:
        assert method.gamma and method.beta_max
        super().__init__(method, task, method.gamma, method.regularizer)
        self.objective = task.values("AdaptiveAveraging", "Use AcceleratedMirrorDescent")
        self.beta, self.beta_max = method.beta, method.beta_max
        self.b = method.beta
        self.value: float | None = None  # f(x̃)

    def update(self, gradient: Array) -> None:
        beta, k, b = self.beta, self.clock, self.b if self.clock else self.beta
        before = self.task.value(self.iterate) if self.value is None else self.value
        pair = self.step(self.x, gradient, share=b / (1 + b), weight=beta * k)
        after = self.task.value(pair.iterate)
        if after > before and k >= 1 and b > beta / k:
            b = beta / k
            x = self.pair.mix(b / (1 + b))
            pair = self.step(x, self.objective.gradient(x), share=b / (1 + b), weight=beta * k)
            after = self.task.value(pair.iterate)
        self.b = beta / (k + 1) if after > before else min(b, self.beta_max / (k + 1))
        self.value = after
        self.commit(pair, self.b / (1 + self.b), k + 1)
