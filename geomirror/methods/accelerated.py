"""Accelerated mirror descent."""

from dataclasses import KW_ONLY, dataclass

from geomirror.arrays import Array, number
from geomirror.methods.base import Method, Run
from geomirror.methods.coupling import Coupled, read_regularizer
from geomirror.methods.restarts import Restarts, Rule, read_rule
from geomirror.methods.task import Task
from geomirror.metrics.hessian import HessianMetric


@dataclass(frozen=True)
class AcceleratedMirrorDescent(Method):
    """Algorithms 1 and 2 of Krichene, Bayen and Bartlett, "Accelerated Mirror Descent in
    Continuous and Discrete Time". The iterate is x̃.

        x = λz̃ + (1 − λ)x̃,  λ = r/(r + k),  g = ∇f(x)
        z̃ ← mirror_ψ(z̃, (ks/r)g)
        x̃ ← argmin γs⟨g, ·⟩ + R(·, x)

    Parameters
    ----------
    step
        s: a number, a function of the iteration, or None for backtracking.
    r, gamma
        The guarantee needs r ≥ 3 and γ ≥ L_R·L_ψ*; `certify` checks that.
    regularizer
        A metric with a dual, whose divergence is R. None is the metric itself.
    restart
        "gradient", "speed", "function", or a period in steps. A restart sets z̃ to x and k to 0.
    """

    _: KW_ONLY
    r: float = 3
    gamma: float = 1
    regularizer: HessianMetric | None = None
    restart: Rule = None

    def __post_init__(self) -> None:
        super().__post_init__()
        read_regularizer(self.regularizer)
        self._set(
            r=number(self.r, "r", above=0),
            gamma=number(self.gamma, "gamma", above=0),
            restart=read_rule(self.restart),
        )

    def __start__(self, task: Task) -> Run:
        return Accelerating(self, task)


class Accelerating(Coupled):
    """A run of `AcceleratedMirrorDescent`."""

    def __init__(self, method: AcceleratedMirrorDescent, task: Task) -> None:
        super().__init__(method, task, method.gamma, method.regularizer)
        self.r = method.r
        self.restarts = Restarts(method.restart, task)
        self.previous: tuple[Array, Array] | None = None  # the last query and its gradient

    def update(self, gradient: Array) -> None:
        r, k, x = self.r, self.clock, self.x
        pair = self.step(x, gradient, share=r / (r + k), weight=k / r)
        k += 1
        last, pull = self.previous or (x, gradient)
        if self.restarts.due(k, x - last, lambda: self.task.slope(last, pull, x), pair.iterate):
            pair, k = self.restarted(pair, x), 0
        self.previous = x, gradient
        self.commit(pair, r / (r + k), k)
