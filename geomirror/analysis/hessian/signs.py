"""Showing that an expression keeps one sign on the interior of a domain.

Every rule is a sufficient condition in exact arithmetic, so "unknown" is the only way to fail.
"""

from functools import cache
from math import prod
from typing import Any

import sympy
from sympy import oo, pi

# These rise, and vanish only at 0.
ODD = (sympy.sinh, sympy.tanh, sympy.asinh, sympy.atanh, sympy.asin, sympy.atan, sympy.erf)


class Interior:
    """The points strictly within `bounds` at which each polynomial in `walls` is positive.

    Its methods take expressions that are known to be real and continuous there.
    """

    def __init__(self, bounds: dict[Any, tuple[Any, Any]], walls: list[Any]) -> None:
        self.bounds = bounds
        self.walls = [sympy.expand(wall) for wall in walls]
        self.sign = cache(self._sign)

    def contains(self, place: dict[Any, Any]) -> bool:
        """Whether a point with rational coordinates is in the set."""
        within = all(low < place[x] < high for x, (low, high) in self.bounds.items())
        return within and all(wall.xreplace(place) > 0 for wall in self.walls)

    def nonnegative(self, e: Any) -> bool:
        """Whether `e` was shown never to be below 0."""
        return self.sign(e) == 1 or all(map(self._nonnegative_product, sympy.Add.make_args(e)))

    def _sign(self, e: Any) -> int:
        """1 if `e` is positive throughout, −1 if it is negative, and 0 if neither was shown."""
        if sign := self._by_form(e):
            return sign
        for side in (1, -1):
            if self._positive(side * e) or self._behind_a_wall(side * e):
                return side
        if not e.is_Add:
            return 0
        exponential = e.rewrite([sympy.sinh, sympy.cosh, sympy.tanh], sympy.exp)
        return self._by_form(sympy.factor(exponential)) or self._by_form(sympy.expand(e))

    def _by_form(self, e: Any) -> int:
        """The sign, from those of the parts."""
        if e.is_number:
            return 1 if e.is_positive else -1 if e.is_negative else 0
        if e.is_Mul:
            return prod(map(self.sign, e.args))
        if e.is_Pow:
            base = self.sign(e.base)
            return base ** int(abs(e.exp)) if e.exp.is_Integer else max(base, 0)
        if e.is_Add:
            for side in (1, -1):
                if all(self._nonnegative_product(side * term) for term in e.args):
                    return side if any(map(self.sign, e.args)) else 0
        if isinstance(e, sympy.exp | sympy.cosh):
            return 1
        if isinstance(e, ODD):
            return self.sign(e.args[0])
        if isinstance(e, sympy.log):
            return self.sign(e.args[0] - 1)
        if isinstance(e, sympy.Abs):
            return abs(self.sign(e.args[0]))
        if isinstance(e, sympy.sin | sympy.cos):
            angle = e.args[0] + (pi / 2 if isinstance(e, sympy.cos) else 0)
            return int(self.sign(angle) == self.sign(pi - angle) == 1)
        return 0

    def _nonnegative_product(self, term: Any) -> bool:
        factors = sympy.Mul.make_args(term)
        signs = (1 if f.is_Pow and f.exp.is_even else self.sign(f) for f in factors)
        return bool(term == 0 or prod(signs) == 1)

    def _positive(self, e: Any) -> bool:
        """By interval arithmetic, or as a definite quadratic."""
        low = self._range(e)[0]
        if low.is_extended_positive:
            return True
        if e.is_number or not e.is_polynomial():
            return False
        polynomial = sympy.Poly(e, *e.free_symbols)
        if low == 0 and max(polynomial.degree_list()) == 1:
            return True  # it is harmonic and not constant, so it has no minimum inside
        if polynomial.total_degree() != 2:
            return False
        origin = dict.fromkeys(polynomial.gens, 0)
        slope = sympy.Matrix([e.diff(x) for x in polynomial.gens])
        curvature, slope = slope.jacobian(polynomial.gens).expand(), slope.xreplace(origin)
        if not curvature.is_positive_definite:
            return False
        return bool((e.xreplace(origin) - slope.dot(curvature.LUsolve(slope)) / 2).is_positive)

    def _behind_a_wall(self, e: Any) -> bool:
        """Whether `e` is a positive multiple of a wall, plus terms that are not negative."""
        if not self.walls or not e.is_polynomial():
            return False
        e = sympy.expand(e)
        coefficients = e.as_coefficients_dict()
        for wall in self.walls:
            ratios = {coefficients.get(m, 0) / c for m, c in wall.as_coefficients_dict().items()}
            if any(ratio > 0 and self._range(e - ratio * wall)[0] >= 0 for ratio in ratios):
                return True
        return False

    def _range(self, e: Any) -> tuple[Any, Any]:
        """A closed interval that holds the values of `e`."""
        if e.is_number:
            return e, e
        if e.is_Symbol:
            return self.bounds[e]
        (low, high), *others = map(self._range, e.args)
        if e.is_Add:
            return low + sum(a for a, _ in others), high + sum(b for _, b in others)
        if e.is_Mul:
            for other in others:
                ends = [sympy.S.Zero if 0 in (a, b) else a * b for a in (low, high) for b in other]
                low, high = min(ends), max(ends)
            return low, high
        if isinstance(e, sympy.cosh | sympy.Abs) or (e.is_Pow and e.exp.is_even):
            low, high = max(low, -high, sympy.S.Zero), max(-low, high)
        if e.is_Pow and e.exp.is_Rational and (low >= 0 or (e.exp.is_Integer and e.exp > 0)):
            ends = [oo if end == 0 and e.exp < 0 else end**e.exp for end in (low, high)]
        elif isinstance(e, (*ODD, sympy.exp, sympy.log, sympy.cosh, sympy.Abs)):
            ends = [e.func(low), e.func(high)]
        elif isinstance(e, sympy.sin | sympy.cos):
            ends = [-sympy.S.One, sympy.S.One]
        else:
            return -oo, oo
        return (min(ends), max(ends)) if all(end.is_extended_real for end in ends) else (-oo, oo)
