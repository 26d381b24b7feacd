"""Integrals in one variable, as candidates: the caller verifies what it builds from them.

Left to itself, `sympy.integrate` multiplies out the inner functions that make these integrals easy,
and then spends minutes on heuristics. So substitution comes first, and the heuristics never.
"""

from functools import cache
from typing import Any

import sympy
from sympy import Add, S, cos, cosh, exp, log, sinh, tan, tanh

from geomirror.analysis.hessian.rewriting import cancelled, plain_powers, sparing

t = sympy.Dummy("t", real=True)
# SymPy has these only in forms that a reader would not know again.
TABLE = {
    cosh(t) ** -2: tanh(t),
    tanh(t): log(cosh(t)),
    tanh(t) ** 2: t - tanh(t),
    cos(t) ** -2: tan(t),
    tan(t): -log(cos(t)),
}
INTEGRALS = (sympy.asinh, sympy.asin, sympy.atan, sympy.erf, sympy.erfi, sympy.Si)


class NoIntegralError(Exception):
    """No closed form was found."""


def antiderivative(f: Any, x: Any) -> Any:
    """A function whose derivative by `x` should be `f`, up to the branches of its logarithms."""
    if not f.has(x):
        return f * x
    f = sympy.collect(f, list(sympy.ordered(f.atoms(exp))), exact=True) if f.is_Add else f
    constant, f = f.as_independent(x, as_Add=False)
    if f.is_Add:
        try:
            return constant * Add(*(antiderivative(term, x) for term in f.args))
        except NoIntegralError:
            pass  # the sum may have an integral that its terms lack
    # In one standard variable, each coordinate of a separable metric meets the cache.
    found = _integral(f.xreplace({x: t}))
    if found is None:
        raise NoIntegralError
    return constant * found.xreplace({t: x})


@cache
def _integral(f: Any) -> Any:
    if f in TABLE:
        return TABLE[f]
    base, power = f.as_base_exp()
    if base == t and not power.has(t):
        return log(t) if power == -1 else t ** (power + 1) / (power + 1)
    if f.is_polynomial(t):
        return sympy.Poly(f, t).integrate().as_expr()
    own = (_by_reduction, _by_parts, _by_division, _by_root, _by_substitution)
    for method in (*own, _by_sympy, _in_exponentials):
        try:
            found = method(f)
        except (NoIntegralError, NotImplementedError, sympy.polys.polyerrors.BasePolynomialError):
            continue
        if found is not None and not found.has(sympy.Integral, sympy.Piecewise, sympy.RootSum):
            return found
    return None


def _by_reduction(f: Any) -> Any:
    """∫(at² + b)ᵖ for half an odd number p, which comes down to p = −½."""
    base, p = f.as_base_exp()
    b, a = base.as_independent(t, as_Add=True)
    a = cancelled(a / t**2)
    if not (p.is_Rational and p.q == 2 and a.is_number and b.is_positive):
        return None
    if p == -S.Half:
        arc = sympy.asinh if a > 0 else sympy.asin
        return arc(t * sympy.sqrt(abs(a) / b)) / sympy.sqrt(abs(a))
    if p > 0:
        return (t * f + 2 * p * b * _by_reduction(f / base)) / (2 * p + 1)
    return ((2 * p + 3) * _by_reduction(f * base) - t * f * base) / (2 * (p + 1) * b)


def _by_parts(f: Any) -> Any:
    """∫pg, for a polynomial p and a function g that differentiation does away with."""
    for g in sympy.Mul.make_args(f):
        if isinstance(g, INTEGRALS) and (f / g).is_polynomial(t):
            rising = antiderivative(f / g, t)
            return rising * g - antiderivative(rising * plain_powers(g.diff(t)), t)
    return None


def _by_division(f: Any) -> Any:
    """∫p·exp(g) for polynomials, if it is q·exp(g). Term by term, it would be full of erf."""
    factors = sympy.Mul.make_args(f)
    g = Add(*(factor.args[0] for factor in factors if isinstance(factor, exp)))
    p = sympy.Mul(*(factor for factor in factors if not isinstance(factor, exp)))
    if not (g.has(t) and g.is_polynomial(t) and p.is_polynomial(t)):
        return None
    q = S.Zero
    while (step := sympy.quo(p, g.diff(t), t)) != 0:  # what is left of p = q′ + qg′
        q, p = q + step, sympy.rem(p, g.diff(t), t) - step.diff(t)
    return q * exp(g) if cancelled(p) == 0 else None


def _by_substitution(f: Any) -> Any:
    """∫g(u)u′, for an inner function u of `f`."""
    inner = {part.args[0] for part in f.atoms(sympy.Pow, sympy.Function)} | f.atoms(exp)
    u = sympy.Dummy("u", real=True)
    for candidate in reversed(list(sympy.ordered(e for e in inner if e.has(t) and e != t))):
        slope = candidate.diff(t)
        if not slope.has(t):
            # A linear one helps only if it leaves no other behind, and so it cannot go in circles.
            if any(e.has(t) and e.is_polynomial(t) for e in inner - {candidate, t}):
                continue
            if t in inner - {part.base for part in f.atoms(sympy.Pow) if _is_monomial(part)}:
                continue
            solved = (u - candidate.xreplace({t: S.Zero})) / slope
            g = sympy.expand_mul(f.xreplace({candidate: u}).xreplace({t: solved}) / slope)
        elif isinstance(candidate, exp):
            g = (f / slope).subs(candidate, u)
        else:
            g = sympy.factor_terms(f.xreplace({candidate: u})) / sympy.factor_terms(slope)
            g = cancelled(g) if g.has(t) and g.is_rational_function(t) else g
        if not g.has(t) and g.xreplace({u: t}) != f:
            return antiderivative(g, u).xreplace({u: candidate})
    return None


def _by_root(f: Any) -> Any:
    """∫g(u)u′, for u the root of at + b or of at² + b."""
    u = sympy.Dummy("u", positive=True)
    for root in sympy.ordered(f.atoms(sympy.Pow)):
        b, rising = root.base.as_independent(t, as_Add=True)
        a, monomial = rising.as_independent(t, as_Add=False)
        if root.exp.is_Rational and root.exp.q == 2 and monomial in (t, t**2):
            powers = {p: u ** (2 * p.exp) for p in f.atoms(sympy.Pow) if p.base == root.base}
            g = sparing(sympy.factor, f.xreplace(powers) * 2 * u / root.base.diff(t))
            g = g.subs(monomial, (u**2 - b) / a)
            if not g.has(t):
                return antiderivative(sparing(sympy.factor, g), u).xreplace(
                    {u: sympy.sqrt(root.base)}
                )
    return None


def _is_monomial(power: Any) -> bool:
    return bool(power.exp.is_Integer and power.exp > 0)


def _by_sympy(f: Any) -> Any:
    if f.is_rational_function(t) and (parts := sympy.apart(f, t)).is_Add and not f.is_Add:
        return antiderivative(parts, t)
    return sympy.integrate(f, t, conds="none", heurisch=False, meijerg=False)


def _in_exponentials(f: Any) -> Any:
    if not f.has(sinh, cosh, tanh):
        return None
    return antiderivative(sparing(sympy.factor, f.rewrite([sinh, cosh, tanh], exp)), t)
