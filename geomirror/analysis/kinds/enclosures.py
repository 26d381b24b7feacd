"""H and its first two derivatives at a point, as balls that hold the true values.

Each constant of the formula is itself a ball, as wide as its rounding. So what is shown not to
vanish does not vanish for any formula that the user may have meant.
"""

import math
import operator
from functools import cache, reduce
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import sympy

from geomirror.analysis.hessian.formula import Formula
from geomirror.analysis.kinds.balls import Ball

MONOTONE = {"exp", "log", "sinh", "tanh", "asin", "acos", "atan", "asinh", "acosh", "atanh", "erf"}
t = sympy.Dummy("t", real=True)


class Jet(NamedTuple):
    """A quantity, and its derivatives along the last one and two axes."""

    value: Ball
    first: Ball
    second: Ball


class Blurred:
    """The formula of a question, with a symbol near 1 beside each of its constants."""

    def __init__(self, question: dict[str, Any]) -> None:
        self.question = question
        self.factors: dict[Any, Ball] = {}
        self.formula = Formula(question, self._factor)

    def _factor(self, rounding: float) -> Any:
        symbol = sympy.Dummy(positive=True)
        self.factors[symbol] = Ball(1.0, rounding)
        return symbol

    def at(self, point: list[float]) -> tuple[Jet, Any]:
        """H in the coordinates w/units, which make its diagonal about 1, and those units.

        It raises `ArithmeticError` or `ValueError` where H may not be smooth.
        """
        symbols, n = self.formula.symbols, len(point)
        values = self.factors | dict(zip(symbols, map(Ball.exact, point), strict=True))
        diagonal = [_enclose(self.formula.H[i, i], values).mid for i in range(n)]
        units = np.array([2.0 ** -round(math.log2(entry) / 2) for entry in diagonal])
        jets = _Jets(values, dict(zip(symbols, np.diag(units), strict=True)))

        parts = [Ball.exact(np.zeros((n,) * axes)) for axes in (2, 3, 4)]
        for i, j in combinations_with_replacement(range(n), 2):
            for part, entry in zip(parts, jets.of(self.formula.H[i, j]), strict=True):
                scaled = entry * Ball.exact(units[i] * units[j])
                part.mid[i, j] = part.mid[j, i] = scaled.mid
                part.radius[i, j] = part.radius[j, i] = scaled.radius

        # A constant such as 1e-17 may have been meant as 0. So a change in H that stays below its
        # rounding, over the reach of the samples, counts for nothing.
        rate = units / np.array(self.question["reach"])
        floors = (np.isfinite(self.question["reach"]).any(), rate, np.outer(rate, rate))
        widened = (
            Ball(part.mid, part.radius + 2 * self.question["rounding"] * floor)
            for part, floor in zip(parts, floors, strict=True)
        )
        return Jet(*widened), units


class _Jets:
    """Forward differentiation of expressions, twice."""

    def __init__(self, values: dict[Any, Ball], slopes: dict[Any, Any]) -> None:
        self.values, self.slopes = values, slopes
        self.level, self.flat = (Ball.exact(np.zeros((len(slopes),) * axes)) for axes in (1, 2))
        self.of = cache(self._of)

    def _of(self, e: Any) -> Jet:
        if e in self.slopes:
            return Jet(self.values[e], Ball.exact(self.slopes[e]), self.flat)
        if e.free_symbols.isdisjoint(self.slopes):
            return Jet(_enclose(e, self.values), self.level, self.flat)
        if e.is_Add:
            parts = zip(*map(self.of, e.args), strict=True)
            return Jet(*(reduce(operator.add, part) for part in parts))
        if e.is_Mul:
            return reduce(_product, map(self.of, e.args))
        if e.is_Pow and not e.exp.is_Rational:
            logarithm = self._chain(sympy.log(t), self.of(e.base))
            return self._chain(sympy.exp(t), _product(self.of(e.exp), logarithm))
        return self._chain(e.func(t, *e.args[1:]), self.of(e.args[0]))

    def _chain(self, function: Any, inner: Jet) -> Jet:
        value, slope, bend = (_enclose(f, {t: inner.value}) for f in _derivatives(function))
        second = slope * inner.second + bend * _outer(inner.first, inner.first)
        return Jet(value, slope * inner.first, second)


@cache
def _derivatives(function: Any) -> tuple[Any, Any, Any]:
    return function, function.diff(t), function.diff(t).diff(t)


def _outer(a: Ball, b: Ball) -> Ball:
    return Ball(a.mid[:, None], a.radius[:, None]) * b


def _product(a: Jet, b: Jet) -> Jet:
    cross = _outer(a.first, b.first)
    second = a.value * b.second + b.value * a.second + cross + cross.moved("ij->ji")
    return Jet(a.value * b.value, a.value * b.first + b.value * a.first, second)


def _enclose(e: Any, values: dict[Any, Ball]) -> Ball:
    """The value of an expression."""
    if e.is_Symbol:
        return values[e]
    if e.is_Atom:
        if not e.is_real:
            raise ArithmeticError
        return Ball.rounded(float(e))
    x, *others = (_enclose(part, values) for part in e.args)
    name = type(e).__name__
    if e.is_Add or e.is_Mul:
        return reduce(operator.add if e.is_Add else operator.mul, others, x)
    if name in MONOTONE:
        return x.through(getattr(math, name))
    if name in ("sin", "cos"):
        return Ball.rounded(getattr(math, name)(x.mid), x.radius)
    if name == "tan":
        return _enclose(sympy.sin(t) / sympy.cos(t), {t: x})
    if name == "cosh":
        return _enclose((sympy.exp(t) + sympy.exp(-t)) / 2, {t: x})
    if e.is_Pow and not e.exp.is_Integer:
        return (others[0] * x.through(math.log)).through(math.exp)
    if not x.clearance() > 2:  # the rest are monotone on each side of 0
        if e.is_Pow and e.exp > 0:
            return Ball.rounded(0.0, x.largest() ** int(e.exp))
        raise ArithmeticError
    if e.is_Pow:
        return x.through(lambda base: base ** int(e.exp))
    sign = Ball.exact(np.sign(x.mid))
    kinked = {"Abs": sign * x, "sign": sign, "DiracDelta": Ball.exact(0.0)}
    if name not in kinked:
        raise ArithmeticError
    return kinked[name]
