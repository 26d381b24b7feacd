"""Forms of an expression in which what should cancel does."""

from collections import defaultdict
from collections.abc import Callable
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


def sparing(rule: Callable[[Any], Any], e: Any) -> Any:
    """`rule(e)`, with long exponents hidden from it.

    To SymPy's polynomials exp(px/q) has the degree p, which is 10¹⁵ for a rounded constant.
    """
    names: dict[Any, Any] = defaultdict(lambda: sympy.Dummy(positive=True))
    hidden = {}
    for power in e.atoms(sympy.exp, sympy.Pow):
        base, exponent = power.as_base_exp()
        if not exponent.is_Integer and any(abs(q.p) > 50 for q in exponent.atoms(sympy.Rational)):
            whole = sympy.floor(exponent) if exponent.is_Rational else 0
            sign = -1 if (exponent - whole).could_extract_minus_sign() else 1
            hidden[power] = base**whole * names[base ** (sign * (exponent - whole))] ** sign
    return rule(e.xreplace(hidden)).xreplace({name: part for part, name in names.items()})


def cancelled(e: Any) -> Any:
    """`e` as one fraction in lowest terms."""
    return sparing(sympy.cancel, e)


def factored(e: Any) -> Any:
    """`sympy.factor`, which also knows that a root of ax² + b squares to ax² + b."""
    return sparing(_factor, e)


def _factor(e: Any) -> Any:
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
