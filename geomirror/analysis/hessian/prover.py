"""SymPy's part of a proof that H is, or is not, a Hessian map. It runs in the `worker`."""

import operator
import random
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import sympy

from geomirror.analysis.hessian.formula import Formula, Indices, Place, value_at
from geomirror.analysis.hessian.potentials import find_potential, published
from geomirror.analysis.hessian.setting import DISAGREES, Setting


def answers(question: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    """The verdict, and after a yes ("hessian", ψ), if ψ can be found."""
    prover = Prover(question)
    verdict = prover.confirm() if question["known"] else prover.decide()
    yield verdict
    if verdict == ("hessian",):
        potential = find_potential(prover, prover.formula.H, prover.formula.guess)
        if potential is not None:
            yield "hessian", published(potential)


class Prover(Setting):
    """Whether ∂ₖHᵢⱼ = ∂ⱼHᵢₖ."""

    def __init__(self, question: dict[str, Any]) -> None:
        super().__init__(question)
        self.rounding = question["rounding"]

    def confirm(self) -> tuple[Any, ...]:
        """For a known Hessian map, ("hessian",) if the formula is that map on the whole domain."""
        if not self.agrees():
            return "undecided", DISAGREES
        if self.why_rough():
            return "undecided", "its formula was not shown to be smooth on the whole domain"
        return ("hessian",)

    def decide(self) -> tuple[Any, ...]:
        """("hessian",), ("not_hessian", sample, indices, derivatives) or ("undecided", reason)."""
        formula, n = self.formula, len(self.symbols)
        if not self.agrees():
            return "undecided", DISAGREES

        triples = ((i, j, k) for j, k in combinations(range(n), 2) for i in range(n))
        differences = {key: operator.sub(*formula.sides(key)) for key in triples}
        differences = {key: value for key, value in differences.items() if value != 0}
        unequal = False
        for sample, place in enumerate(self.places):
            gaps = {key: gap for key, e in differences.items() if (gap := value_at(e, place))}
            if not gaps or not formula.smooth_at(place):
                continue
            unequal = True
            units = [formula.size(place, i) for i in range(n)]
            order = sorted(
                (-abs(gaps[key]) / sympy.prod(units[i] for i in key), key) for key in gaps
            )
            for _, key in order:
                if self._outlasts_shaking(key, place) and self._shows_in_values(key, place):
                    derivatives = tuple(float(value_at(side, place)) for side in formula.sides(key))
                    return "not_hessian", sample, key, derivatives
        if unequal:
            return "undecided", (
                "where they were compared, the two sides differ by no more than the rounding of "
                "its constants could explain"
            )

        if not all(map(self.vanishes, differences.values())):
            return "undecided", "SymPy reached no decision"
        return ("undecided", reason) if (reason := self.why_rough()) else ("hessian",)

    @cached_property
    def shaken(self) -> list[Formula]:
        """Formulas that rounding could as well have given."""
        return [Formula(self.question, partial(_shake, random.Random(seed))) for seed in range(2)]

    def _outlasts_shaking(self, indices: Indices, place: Place) -> bool:
        """False for a gap that is what is left of terms that were meant to cancel."""
        first, second = self.formula.sides(indices)
        gap = value_at(first - second, place)
        if abs(gap) <= self.rounding * abs(value_at(first, place)):
            return False
        others = (value_at(operator.sub(*formula.sides(indices)), place) for formula in self.shaken)
        return all(abs(other - gap) < abs(gap) / 2 for other in others)

    def _shows_in_values(self, indices: Indices, place: Place) -> bool:
        """False for a gap that comes of a constant such as 1e-17, which was meant to be 0.

        The entry with the larger derivative must change by more than rounding, within reach.
        """
        formula, (i, j, k) = self.formula, indices
        first, second = (abs(value_at(side, place)) for side in formula.sides(indices))
        j, k = (j, k) if first > second else (k, j)
        entry, x = formula.H[i, j], formula.symbols[k]
        shortest = self.rounding * formula.size(place, i, j) / max(first, second)
        for factor in (4, -4, 1000, -1000):
            step = sympy.Rational(min(abs(factor) * shortest, self.question["reach"][k]))
            moved = place | {x: place[x] + (step if factor > 0 else -step)}
            if self.interior.contains(moved):
                change = value_at(entry.xreplace(moved) - entry.xreplace(place), {})
                if abs(change) > self.rounding * formula.size(moved, i, j):
                    return True
        return False


def _shake(rng: random.Random, rounding: float) -> Any:
    return 1 + sympy.Rational(rng.randint(-999, 999), round(999 / rounding))
