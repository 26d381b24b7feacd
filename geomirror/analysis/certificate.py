"""What `certify` and `certify_flow` return."""

import textwrap
from dataclasses import dataclass
from html import escape

import numpy as np

from geomirror.arrays import Array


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
        It is false for a false minimizer, and for a bound that is never finite.
    violations
        The hypotheses that the settings, the constants or the minimizer break. The bound may
        hold all the same, but nothing promised it.
    unchecked
        The hypotheses that could not be checked: for want of a constant, or because they bound
        the metric on the whole domain, and it was seen only along the run.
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
        failure = "FAILS" if np.isfinite(self.bound).any() else "says nothing"
        lines = [
            f"The bound {'holds' if self.holds else failure}: {self.theorem}",
            f"The last gap is {self.gaps[-1]:.3g}, and its bound {self.bound[-1]:.3g}.",
        ]
        lines += [f"Broken hypothesis: {text}." for text in self.violations]
        return lines + [f"Not checked: {text}." for text in self.unchecked]
