"""SymPy's part of a proof of the kind. It runs in the worker of `hessian.proof`.

With Tᵢⱼₖ = ∂ₖHᵢⱼ − ∂ⱼHᵢₖ, some cH is a Hessian map exactly if Tᵢⱼₖ + Hᵢⱼθₖ − Hᵢₖθⱼ = 0 for a closed
θ, and then θ = ∇log c. A no is a ball at one point that leaves out 0; a yes is an identity.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from geomirror.analysis.hessian.potentials import find_factor, find_potential, published
from geomirror.analysis.hessian.rewriting import factored
from geomirror.analysis.hessian.setting import DISAGREES, Setting
from geomirror.analysis.kinds.balls import Ball
from geomirror.analysis.kinds.enclosures import Blurred, Jet

# The Pontryagin form counts as absent only if it is known this well, relative to its terms.
RESOLUTION = 1e-4


def answers(question: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    """Ever fuller answers, each in one of three forms.

    They are ("refuted", condition, sample, indices, value), ("conformal", c, ψ) with None for what
    is not yet found, and ("undecided", reason).
    """
    setting = Setting(question)
    if not setting.agrees():
        yield "undecided", DISAGREES
    elif answer := _at_points(setting):
        yield answer
    else:
        yield from _conformal(setting)


class Obstructions:
    """What must vanish, at one point, from H in the coordinates w/units."""

    def __init__(self, H: Jet, units: Any) -> None:
        self.H, self.units, self.dim = H, units, len(units)
        self.inverse = H.value.inverse()
        self.T = H.first - H.first.moved("ikj->ijk")

    def torsion(self) -> Ball:
        """Tᵢⱼₖ + Hᵢⱼθₖ − Hᵢₖθⱼ."""
        theta = self.inverse.contract("ij,ijk->k", self.T) * Ball.rounded(-1 / (self.dim - 1))
        term = self.H.value.contract("ij,k->ijk", theta)
        return self.T + term - term.moved("ikj->ijk")

    def closedness(self) -> Ball:
        """∂ⱼθₖ − ∂ₖθⱼ."""
        inverse, (_, first, second) = self.inverse, self.H
        turn = inverse.contract("ia,abl->ibl", first).contract("ibl,bj->ijl", inverse)
        change = inverse.contract("ij,ijkl->lk", second - second.moved("ikjl->ijkl"))
        slope = (turn.contract("ijl,ijk->lk", self.T) - change) * Ball.rounded(1 / (self.dim - 1))
        return slope - slope.moved("kj->jk")

    def pontryagin(self) -> Ball:
        """Pᵢⱼₖₗ + Pᵢₖₗⱼ + Pᵢₗⱼₖ, where Pᵢⱼₖₗ = Σ Rᵃ_bij Rᵇ_akl."""
        (_, first, second), half = self.H, Ball.exact(0.5)
        lower = (first + first.moved("eib->ebi") - first.moved("bie->ebi")) * half
        upper = self.inverse.contract("fe,ebi->fbi", lower)
        part = (second.moved("ajbi->abij") + second.moved("biaj->abij")) * half
        part = part + lower.contract("ebi,eaj->abij", upper)
        R = self.inverse.contract("ca,abij->cbij", part - part.moved("abji->abij"))
        P = R.contract("abij,bakl->ijkl", R)
        return P + P.moved("iklj->ijkl") + P.moved("iljk->ijkl")

    def resolves(self, pontryagin: Ball) -> bool:
        """Whether a Pontryagin form of any ordinary size would have shown."""
        curvature = np.abs(self.H.second.mid).max() + np.abs(self.H.first.mid).max() ** 2
        return bool(pontryagin.radius.max() <= RESOLUTION * curvature**2)

    def witness(self, ball: Ball) -> tuple[tuple[int, ...], float] | None:
        """The largest entry that is surely not 0, with its value in the user's coordinates."""
        size = np.where(ball.clearance() > 2, np.abs(ball.mid), 0.0)
        if not size.any():
            return None
        first = np.argmax(size >= (1 - 1e-6) * size.max())  # of those that symmetry makes equal
        indices = tuple(map(int, np.unravel_index(first, size.shape)))
        return indices, float(ball.mid[indices] / self.units[list(indices)].prod())


def _at_points(setting: Setting) -> tuple[Any, ...] | None:
    """The answer that the samples give; None if H looks conformal there, and not Hessian."""
    blurred, found = Blurred(setting.question), {}
    with np.errstate(all="ignore"):
        for sample, (point, _) in enumerate(setting.question["samples"]):
            if setting.formula.smooth_at(setting.places[sample]):
                with suppress(ArithmeticError, ValueError):
                    found[sample] = Obstructions(*blurred.at(point))
        if not found:
            return "undecided", "H was not shown to be smooth and invertible at any sample"

        dim = len(setting.symbols)
        resolved = dim < 4
        for sample, here in found.items() if dim >= 4 else ():
            if witness := here.witness(form := here.pontryagin()):
                return "refuted", "pontryagin", sample, *witness
            resolved |= here.resolves(form)
        condition = "closedness" if dim == 2 else "torsion"
        for sample, here in found.items():
            if witness := here.witness(getattr(here, condition)()):
                if resolved:
                    return "refuted", condition, sample, *witness
                return "undecided", "it is not conformal, but rounding hides its Pontryagin form"
        if not any(here.witness(here.T) for here in found.values()):
            return "undecided", "at the samples it is a Hessian map, as far as rounding can tell"
    return None


def _conformal(setting: Setting) -> Iterator[tuple[Any, ...]]:
    H, w, n = setting.formula.H, setting.symbols, len(setting.symbols)
    T = lambda i, j, k: H[i, j].diff(w[k]) - H[i, k].diff(w[j])

    def slope(k: int) -> Any:
        # The equations with i = j and i = k fix θₖ, so only a block of 2 by 2 is inverted.
        j = 1 if k == 0 else 0
        minor = H[j, j] * H[k, k] - H[j, k] ** 2
        return factored((H[j, k] * T(k, j, k) - H[k, k] * T(j, j, k)) / minor)

    theta, pairs = [slope(k) for k in range(n)], list(combinations(range(n), 2))
    gaps = [theta[k].diff(w[j]) - theta[j].diff(w[k]) for j, k in pairs]
    gaps += [
        T(i, j, k) + H[i, j] * theta[k] - H[i, k] * theta[j] for j, k in pairs for i in range(n)
    ]
    if any(map(setting.estimate, gaps)):
        yield "undecided", "it misses being conformal by no more than rounding could explain"
    elif not all(map(setting.vanishes, gaps)):
        yield "undecided", "SymPy reached no decision"
    elif reason := setting.why_rough():
        yield "undecided", reason
    else:
        # The domain is convex, so a closed θ that is smooth on it has an integral.
        if all(map(setting.is_analytic, theta)):
            yield "conformal", None, None
        else:
            yield "undecided", "the factor was not shown to be smooth on the whole domain"
        if (factor := find_factor(setting, theta)) is not None:
            yield "conformal", published(factor), None
            scaled = H.applyfunc(lambda entry: factored(factor * entry))
            if (potential := find_potential(setting, scaled)) is not None:
                yield "conformal", published(factor), published(potential)
