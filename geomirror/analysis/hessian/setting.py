"""A formula on its domain: which identities hold there, and what is smooth there."""

import random
from functools import cached_property
from itertools import combinations, product
from typing import Any

import sympy

from geomirror.analysis.hessian.formula import (
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    Formula,
    Place,
    guard_of,
    value_at,
)
from geomirror.analysis.hessian.rewriting import cancelled, numerator
from geomirror.analysis.hessian.signs import Interior

# Functions that are real and analytic on the whole line, and those whose guard says where they are.
UNGUARDED = {"exp", "sin", "cos", "sinh", "cosh", "tanh", "atan", "asinh", "erf", "erfi", "Si"}
GUARDED = {"log", "tan", "asin", "acos", "atanh", "acosh"}
DISAGREES = "its formula disagrees with its values"


class Setting:
    """One question, as `proof` poses it.

    Attributes
    ----------
    places
        Its samples, exactly.
    """

    def __init__(self, question: dict[str, Any]) -> None:
        self.question = question
        self.formula = Formula(question)
        self.symbols = self.formula.symbols
        self.places = [
            dict(zip(self.symbols, map(sympy.Rational, point), strict=True))
            for point, _ in question["samples"]
        ]

    def agrees(self) -> bool:
        """Whether the formula gives the values that the user's function gave."""
        for place, (_, expected) in zip(self.places, self.question["samples"], strict=True):
            for i, j in product(range(len(self.symbols)), repeat=2):
                error = abs(value_at(self.formula.H[i, j], place) - expected[i][j])
                if not error <= 1e-7 * abs(expected[i][i] ** 0.5 * expected[j][j] ** 0.5):
                    return False
        return True

    def vanishes(self, e: Any) -> bool:
        """Whether `e` was reduced to 0. The quicker rules come first."""
        rules = (numerator, sympy.expand, cancelled, sympy.simplify, self._use_signs)
        return e == 0 or any(rule(e) == 0 for rule in rules)

    def why_rough(self) -> str:
        """Why an identity may not hold for H on the whole domain; empty if H is smooth there."""
        for guard, need in self.formula.guards:
            if not self._holds(guard, need):
                return (
                    "the condition holds where the formula is smooth, but that leaves out any "
                    f"point with {guard.evalf(6) if len(str(guard)) > 60 else guard!s:.200} "
                    f"{need}, where H may jump. If it is not used there, "
                    "give it a domain without such points"
                )
        return ""

    def is_analytic(self, e: Any) -> bool:
        """Whether `e` was shown to be real and analytic throughout the interior."""
        if e.is_Atom:
            return bool(e.is_real)
        if not all(map(self.is_analytic, e.args)):
            return False
        name = type(e).__name__
        if e.is_Pow and e.exp.is_Integer:
            return bool(e.exp > 0) or self._holds(e.base, NONZERO)
        if e.is_Pow:
            return self._holds(e.base, POSITIVE)
        if name in GUARDED and (guard := guard_of(name, *e.args)):
            return self._holds(*guard)
        return e.is_Add or e.is_Mul or name in UNGUARDED

    def estimate(self, e: Any) -> Any:
        """The value of `e` at one ordinary point, or 0 if it is noise. It is only a guide."""
        rough, fine = (sympy.S(e.xreplace(place)).evalf(digits) for digits, place in self._probes)
        return fine if fine.is_finite and abs(rough - fine) < 1e-10 * abs(fine) else sympy.S.Zero

    @cached_property
    def _probes(self) -> list[tuple[int, Place]]:
        """A point near a sample, which may itself be special, at two precisions."""
        rng = random.Random(0)
        sample = min(self.places, key=lambda place: max(map(abs, place.values()), default=0))
        move = {x: sympy.Rational(rng.uniform(0.1, 0.3)) * (v or 1) for x, v in sample.items()}
        nearby = ({x: v - move[x] / (-3) ** n for x, v in sample.items()} for n in range(40))
        place = next(filter(self.interior.contains, nearby), sample)
        return [(n, {x: v.evalf(n) for x, v in place.items()}) for n in (50, 100)]

    def _holds(self, guard: Any, need: str) -> bool:
        if need == NONNEGATIVE:
            return self.interior.nonnegative(guard)
        return self.interior.sign(guard) in ((1,) if need == POSITIVE else (1, -1))

    def _use_signs(self, e: Any) -> Any:
        """`e` simplified, knowing which coordinates are positive."""
        positive = [x for x in self.formula.symbols if self.interior.sign(x) == 1]
        return sympy.simplify(e.xreplace({x: sympy.Dummy(positive=True) for x in positive}))

    @cached_property
    def interior(self) -> Interior:
        """The interior of the domain, on the chart."""
        question, w = self.question, self.formula.coordinates
        exact = lambda end: sympy.Rational(end) if abs(end) < sympy.oo else sympy.S(end)
        ends = [(exact(low), exact(high)) for low, high in question["bounds"]]
        walls = [b - sympy.Matrix(row).dot(w) for row, b in question["faces"]]
        for x, (low, high) in zip(w, ends, strict=True):
            if x in self.formula.chart and not self.formula.chart[x].is_number:
                walls += [wall for wall in (x - low, high - x) if wall.is_finite]
        if question["radius"]:
            walls.append(exact(question["radius"]) ** 2 - sum(x**2 for x in w))
        if n := question["order"]:  # a positive definite matrix has positive principal minors
            X = sympy.Matrix(n, n, w)
            subsets = (list(s) for m in range(1, min(n, 4) + 1) for s in combinations(range(n), m))
            walls += [X.extract(rows, rows).det(method="berkowitz") for rows in subsets]
        bounds = {w[i]: ends[i] for i in question["free"]}
        return Interior(bounds, [wall.xreplace(self.formula.chart) for wall in walls])
