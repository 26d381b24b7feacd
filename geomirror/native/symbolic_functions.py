"""NumPy's and SciPy's functions by name, written in an algebra system `s`."""

from typing import Any

from geomirror.arrays import Function


def _named(name: str) -> Function:
    return lambda s, x: getattr(s, name)(x)


def _pick(s: Any, a: Any, b: Any, if_above: Any, if_below: Any) -> Any:
    # At a tie the derivative is the mean of the two sides, as in autograd.
    tie = (if_above + if_below) / 2
    return s.Piecewise((tie, s.Eq(a, b)), (if_above, s.Gt(a, b)), (if_below, True))


def _small_log1p(s: Any, x: Any) -> Any:
    return 2 * s.atanh(x / (2 + x))


def _log1p(s: Any, x: Any) -> Any:
    return s.Piecewise((_small_log1p(s, x), s.Lt(s.Abs(x), 0.5)), (s.log(1 + x), True))


def _expm1(s: Any, x: Any) -> Any:
    small = 2 * s.sinh(x / 2) * s.exp(x / 2)
    return s.Piecewise((small, s.Lt(s.Abs(x), 0.5)), (s.exp(x) - 1, True))


def _expit(s: Any, x: Any) -> Any:
    return s.Piecewise((1 / (1 + s.exp(-x)), s.Gt(x, 0)), (s.exp(x) / (1 + s.exp(x)), True))


def _logaddexp(s: Any, a: Any, b: Any) -> Any:
    from_a, from_b = a + _small_log1p(s, s.exp(b - a)), b + _small_log1p(s, s.exp(a - b))
    return s.Piecewise((from_a, s.Gt(a, b)), (from_b, True))


# SymEngine lacks these, and their plain formulas cancel or overflow. Each piece is an identity, not
# a series, so its derivatives are as accurate as its values.
ACCURATE: dict[str, Function] = {"log1p": _log1p, "expm1": _expm1, "expit": _expit}

BRANCHING: dict[str, Function] = {
    "absolute": lambda s, x: _pick(s, x, 0, x, -x),
    "fabs": lambda s, x: _pick(s, x, 0, x, -x),
    "maximum": lambda s, a, b: _pick(s, a, b, a, b),
    "minimum": lambda s, a, b: _pick(s, a, b, b, a),
    "clip": lambda s, x, a, b: s.Piecewise((a, s.Le(x, a)), (b, s.Ge(x, b)), (x, True)),
    "logaddexp": _logaddexp,
}

FUNCTIONS: dict[str, Function] = {
    **{name: _named(name) for name in ("exp", "log", "sqrt", "erf")},
    **{name: _named(name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": _named(f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "conjugate": lambda s, x: x,
    "positive": lambda s, x: x,
    "reciprocal": lambda s, x: 1 / x,
    "hypot": lambda s, a, b: s.sqrt(a * a + b * b),
    "log2": lambda s, x: s.log(x) / s.log(2),
    "log10": lambda s, x: s.log(x) / s.log(10),
    "log1p": lambda s, x: s.log(1 + x),
    "expm1": lambda s, x: s.exp(x) - 1,
    "expit": lambda s, x: 1 / (1 + s.exp(-x)),
    **BRANCHING,
}

IN_PIECES = BRANCHING | ACCURATE
