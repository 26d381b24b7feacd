"""The weights of generalized averaging."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from geomirror.arrays import Array, function, number


@dataclass(frozen=True)
class Weights:
    """Ż = −η(t)∇f(X) and Ẋ = a(t)(∇ψ*(Z) − X), from the time `t0`.

    If η ≥ ρ′ and a = η/ρ, then f(X) − f* falls like 1/ρ(t): Theorem 2 of Krichene, Bayen and
    Bartlett, "Adaptive Averaging in Accelerated Descent Dynamics".

    Parameters
    ----------
    eta, a, rate
        η, a and ρ, each a positive function of t.
    t0
        The time at which the flow starts, which is positive.
    adaptive
        If true, `a` is not used. In its place stands η/ρ while f rises, and otherwise the larger
        of that and its own last value.
    """

    eta: Callable[[float], float]
    a: Callable[[float], float]
    rate: Callable[[float], float]
    t0: float = 1.0
    adaptive: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "t0", number(self.t0, "t0", above=0))
        for name in ("eta", "a", "rate"):
            number(function(getattr(self, name), name)(self.t0), f"{name}(t0)", above=0)

    @classmethod
    def polynomial(
        cls, p: float, beta: float | None = None, t0: float = 1.0, adaptive: bool = False
    ) -> "Weights":
        """ρ = tᵖ, η = βtᵖ⁻¹ and a = β/t. The rate is guaranteed for β ≥ p, the default."""
        p = number(p, "p", above=0)
        beta = p if beta is None else number(beta, "beta", above=0)
        return cls(monomial(beta, p - 1), monomial(beta, -1), monomial(1, p), t0, adaptive)


def broken_hypotheses(weights: Weights, times: Array) -> tuple[str, ...]:
    """The hypotheses of the theorem that fail at some of these times."""
    eta, a, rate = (np.array([f(t) for t in times]) for f in (weights.eta, weights.a, weights.rate))
    ahead = np.array([[weights.rate(t * (1 + h)) for t in times] for h in (1e-6, 2e-6)])
    slope = (4 * ahead[0] - ahead[1] - 3 * rate) / (2e-6 * times)
    failures = {
        "eta(t) is below the derivative of rate(t)": eta < slope * (1 - 1e-6),
        "rate(t) does not rise": slope < -1e-8 * rate / times,
        "a(t) is not eta(t)/rate(t)": ~np.isclose(a, eta / rate, 1e-9, 0) & (not weights.adaptive),
    }
    return tuple(
        f"{what} at t = {times[where][0]:.6g}" for what, where in failures.items() if where.any()
    )


def monomial(factor: float, power: float) -> Callable[[float], float]:
    """t ↦ factor·t^power, in a form that pickles."""
    return partial(_monomial, factor, power)


def _monomial(factor: float, power: float, t: float) -> float:
    return factor * t**power
