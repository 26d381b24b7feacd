"""Forms of an expression in which what should cancel does."""

from typing import Any

import sympy


def monic(e: Any) -> tuple[Any, Any]:
    """(c, e/c) for the rational c > 0 that gives the first variable term the coefficient ±1."""
    coefficients = e.as_coefficients_dict()
    first = next(sympy.ordered(term for term in coefficients if not term.is_number), None)
    c = abs(coefficients.get(first, sympy.S.One))
    return c, e / c


def plain_powers(e: Any) -> Any:
    """`e` with the sum under each power `monic`, so that √(x²/4 + 1) and √(x² + 4) can cancel."""

    def plain(power: Any) -> Any:
        c, base = monic(power.base)
        return c**power.exp * base**power.exp

    return e.replace(lambda part: part.is_Pow and part.base.is_Add and part.exp.is_Rational, plain)


def factored(e: Any) -> Any:
    """`sympy.factor`, which also knows that a root of ax² + b squares to ax² + b."""
    roots = (p for p in e.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2)
    for base in sympy.ordered({root.base for root in roots if root.base.is_polynomial()}):
        for x in sympy.ordered(base.free_symbols):
            if (base.diff(x) / x).is_number:
                r = sympy.Dummy(positive=True)
                powers = {p: r ** (2 * p.exp) for p in e.atoms(sympy.Pow) if p.base == base}
                parts = sympy.fraction(sympy.together(e.xreplace(powers)))
                if all(part.is_polynomial(x) for part in parts):
                    top, bottom = (sympy.rem(part, base - r**2, x) for part in parts)
                    return sympy.factor(top / bottom).xreplace({r: sympy.sqrt(base)})
    return sympy.factor(e)


def numerator(e: Any) -> Any:
    """The numerator over a common denominator, multiplied out."""
    e = plain_powers(e).rewrite([sympy.sinh, sympy.cosh, sympy.tanh], sympy.exp)
    return sympy.expand(sympy.numer(sympy.together(e)))
