"""Formulas for a function from its derivatives.

The search is free to guess. What it returns was shown to be real and analytic inside the domain,
and was differentiated and compared with what was asked for, exactly.
"""

from itertools import combinations
from typing import Any

import sympy
from sympy import Add, S, log

from geomirror.analysis.hessian.antiderivatives import NoIntegralError, antiderivative
from geomirror.analysis.hessian.rewriting import factored, monic, plain_powers
from geomirror.analysis.hessian.setting import Setting


def find_potential(setting: Setting, H: Any, guess: Any = S.Zero) -> Any:
    """ψ with ∇²ψ = H, or None. It starts from `guess`, and integrates what that leaves."""
    w = setting.symbols
    # Mixed entries come first: for a function of ‖w‖² or of a·w, they are plain substitutions.
    pairs = [*combinations(range(len(w)), 2), *((i, i) for i in range(len(w)))]
    wanted = {(w[i], w[j]): (H[i, j] + H[j, i]) / 2 for i, j in pairs}
    guess = guess if setting.is_analytic(guess) else S.Zero
    if guess != 0 and _is_solution(setting, guess, wanted):
        return guess
    found = _integrate(setting, wanted, guess)
    if found is None:
        return None
    curved = (sympy.powsimp(e) for e in _terms(plain_powers(found)) if not _is_affine(e))
    found = _gathered(Add(*curved))
    return found if _is_solution(setting, found, wanted) else None


def find_factor(setting: Setting, slopes: list[Any]) -> Any:
    """c > 0 with ∇log c = `slopes`, or None."""
    wanted = {(x,): slope for x, slope in zip(setting.symbols, slopes, strict=True)}
    found = _integrate(setting, wanted, S.Zero)
    if found is None:
        return None
    found = Add(*(term for term in _terms(found) if not term.is_number))
    if not _is_solution(setting, found, wanted):
        return None
    powers, rest = S.One, S.Zero
    for term in Add.make_args(found):
        power, function = term.as_independent(*setting.symbols, as_Add=False)
        if isinstance(function, log):
            powers *= function.args[0] ** power
        else:
            rest += term
    return powers * sympy.exp(rest)


def published(e: Any) -> Any:
    """`e` in the symbols that `sympy.symbols("w0 w1")` gives, which assume nothing."""
    return e.xreplace({x: sympy.Symbol(x.name) for x in e.free_symbols})


def _is_solution(setting: Setting, f: Any, wanted: dict[tuple[Any, ...], Any]) -> bool:
    gaps = (value - _derivative(f, by) for by, value in wanted.items())
    return setting.is_analytic(f) and all(
        not setting.estimate(gap) and setting.vanishes(gap) for gap in gaps
    )


def _integrate(setting: Setting, wanted: dict[tuple[Any, ...], Any], total: Any) -> Any:
    """`total`, and for each of the `wanted` derivatives in turn, the integral of what it lacks."""
    for by, value in wanted.items():
        piece = value - _derivative(total, by)
        if piece == 0 or not setting.estimate(piece):
            continue
        try:
            for x in by:
                piece = _real(setting, antiderivative(_simplest(setting, piece), x))
        except NoIntegralError:
            return None
        total += piece
    return total


def _simplest(setting: Setting, e: Any) -> Any:
    """`e` rid of the symbols that cancel. If none does, its terms stay apart."""
    if len(e.free_symbols) > 1 and not all(setting.estimate(e.diff(x)) for x in e.free_symbols):
        return factored(e)
    return e


def _real(setting: Setting, e: Any) -> Any:
    """`e` with each logarithm on the branch that is real in the domain, which adds a constant."""

    def real_log(part: Any) -> Any:
        product = sympy.factor_terms(part.args[0])
        argument = monic(product.as_independent(*setting.symbols, as_Add=False)[1])[1]
        return log(-argument if setting.estimate(argument).is_negative else argument)

    return e.replace(lambda part: isinstance(part, log) and part.free_symbols, real_log)


def _derivative(f: Any, by: tuple[Any, ...]) -> Any:
    return Add(*(term.diff(*by) for term in Add.make_args(f) if term.free_symbols >= set(by)))


def _terms(e: Any) -> tuple[Any, ...]:
    """The terms of `e` with products multiplied out, but nothing inside a power or a function."""
    if e.is_Add:
        return Add.make_args(Add(*(term for part in e.args for term in _terms(part))))
    terms: tuple[Any, ...] = (S.One,)
    for factor in sympy.Mul.make_args(e):
        parts = _terms(factor) if factor.is_Add else (factor,)
        terms = tuple(a * b for a in terms for b in parts)
    return terms


def _is_affine(term: Any) -> bool:
    return bool(term.is_number or term.as_independent(*term.free_symbols)[1].is_Symbol)


def _gathered(e: Any) -> Any:
    """`e` with one term for each logarithm, as in (1 − w)·log(1 − w)."""
    return sympy.collect(e, list(sympy.ordered(e.atoms(log))))
