"""What `certify` and `certify_flow` return."""

import textwrap
from dataclasses import dataclass
from html import escape

import numpy as np

from geomirror.arrays import EPS, Array, dot, largest
from geomirror.numerics.objective import Objective


@dataclass(frozen=True, eq=False, kw_only=True)
class Certificate:
    """A run beside what its theorem promises. It is truthy if the bound holds.

    Attributes
    ----------
    theorem
        Which one.
    t
        The iterations 0, 1, …, or the times of a flow.
    minimum, gaps, bound
        f*, f − f*, and the theorem's bound on it.
    lyapunov, energy
        The theory's two functions, or None where it has none. The Lyapunov function of a discrete
        method never rises from k = 1 on; the energy is proved to fall only along flows.
    holds
        Whether the run reached its end with every gap between 0 and the bound, to rounding.
    violations
        The hypotheses that the settings, the constants or the minimizer break. The bound may
        hold all the same, but nothing promised it.
    unchecked
        The hypotheses that could not be checked, for want of a constant.
    """

    theorem: str
    t: Array
    minimum: float
    gaps: Array
    bound: Array
    lyapunov: Array | None
    energy: Array | None
    holds: bool
    violations: tuple[str, ...]
    unchecked: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        wrap = lambda text: textwrap.fill(text, 88, initial_indent="  ", subsequent_indent="    ")
        headline, *body = self._lines()
        return "\n".join([headline, *map(wrap, body)])

    def _repr_html_(self) -> str:
        headline, *body = map(escape, self._lines())
        return f"<p><b>{headline}</b></p><ul>{''.join(f'<li>{line}</li>' for line in body)}</ul>"

    def _lines(self) -> list[str]:
        lines = [
            f"The bound {'holds' if self.holds else 'FAILS'}: {self.theorem}",
            f"The last gap is {self.gaps[-1]:.3g}, and its bound {self.bound[-1]:.3g}.",
        ]
        lines += [f"Broken hypothesis: {text}." for text in self.violations]
        return lines + [f"Not checked: {text}." for text in self.unchecked]


class Minimum:
    """The user's minimizer, and the rounding of gaps measured from it."""

    def __init__(self, objective: Objective, x: Array, x0: Array) -> None:
        self.x = x
        self.value = objective.value(x)
        gradient = objective.gradient(x0)
        level = abs(self.value) + abs(objective.value(x0)) + dot(np.abs(gradient), np.abs(x0))
        self.rounding = 16 * EPS * level
        residual = objective.domain.stationarity(x, objective.gradient(x))
        # At a kink the gradient says nothing, so the claim is tested by a step against it.
        probe = objective.domain.project(
            x - 1e-6 * (largest(x - x0) / (largest(gradient) or 1)) * objective.gradient(x)
        )
        self.doubts: list[str] = []
        if (
            residual > 1e-3 * objective.domain.stationarity(x0, gradient)
            and objective.trial(probe) < self.value - self.rounding
        ):
            self.doubts.append(f"minimizer is not one: its residual is {residual:.3g}")

    def judge(self, gaps: Array, bound: Array, slack: float = 0.0) -> tuple[bool, list[str]]:
        """Whether the bound holds, and what speaks against the minimizer."""
        tolerance = self.rounding + slack
        doubts = self.doubts.copy()
        if gaps.min() < -tolerance - 1e-9 * abs(gaps[0]) and not doubts:
            doubts.append(f"minimizer is not one: the run gets {-gaps.min():.3g} below it")
        return bool(np.all(gaps <= bound * (1 + 1e-9) + tolerance)) and not doubts, doubts
