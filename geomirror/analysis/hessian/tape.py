"""A trace kept as a list of operations, for the prover to replay.

Recording does no algebra, so it is quick, and nothing cancels: x/x still shows its division.
"""

import math
from fractions import Fraction
from typing import Any

from geomirror.arrays import EPS, Function, precision
from geomirror.native.tracing import UntraceableError

# How far, relatively, a constant that was computed in double precision may be from the one meant.
ROUNDING = 1e-12


class Tape:
    """An algebra system for `Tracer` that only takes notes.

    Attributes
    ----------
    steps
        ("symbol", i), ("constant", fraction, is_root, rounding), or the name of an operator or of
        a SymPy function followed by the positions of its operands.
    computed
        Whether some constant is no simple number, and so is likely to carry rounding.
    rounding
        The largest relative rounding of a constant.
    """

    def __init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []
        self.computed = False
        self.rounding = ROUNDING

    def note(self, *step: Any) -> "Entry":
        """Append a step."""
        self.steps.append(step)
        return Entry(self, len(self.steps) - 1)

    def constant(self, value: float) -> "Entry":
        """The number that was meant: a third for 1/3, and √2 for np.sqrt(2)."""
        if not math.isfinite(value):
            raise UntraceableError(f"its formula holds the constant {value}")
        if (simple := _simple(Fraction(value))) is not None:
            return self.note("constant", simple, False, ROUNDING)
        if (square := _simple(Fraction(value) * abs(Fraction(value)))) is not None:
            return self.note("constant", square, True, ROUNDING)
        rounding = max(ROUNDING, 100 * precision(value))
        self.computed, self.rounding = True, max(self.rounding, rounding)
        return self.note("constant", Fraction(value), False, rounding)

    def apply(self, name: str, *operands: Any) -> "Entry":
        """Append an operation on entries and numbers."""
        entries = [x if isinstance(x, Entry) else self.constant(x) for x in operands]
        return self.note(name, *(entry.position for entry in entries))

    def __getattr__(self, name: str) -> Function:
        return lambda *operands: self.apply(name, *operands)


def _operators(name: str) -> tuple[Function, Function]:
    return lambda a, b: a.tape.apply(name, a, b), lambda a, b: a.tape.apply(name, b, a)


class Entry:
    """The result of one step of a tape."""

    def __init__(self, tape: Tape, position: int) -> None:
        self.tape = tape
        self.position = position

    __add__, __radd__ = _operators("add")
    __sub__, __rsub__ = _operators("sub")
    __mul__, __rmul__ = _operators("mul")
    __pow__, __rpow__ = _operators("pow")
    __truediv__, __rtruediv__ = _operators("truediv")

    def __neg__(self) -> "Entry":
        return self.tape.apply("neg", self)


def meant(value: float) -> Fraction | float:
    """The simple fraction that `value` is a rounding of, or else `value` itself, exactly."""
    return (_simple(Fraction(value)) or Fraction(value)) if math.isfinite(value) else float(value)


def _simple(value: Fraction) -> Fraction | None:
    """A short decimal or a small fraction, times any power of ten, within rounding of `value`."""
    if value.denominator == 1 and abs(value) < 10**9:
        return value
    exponent = math.log10(abs(value.numerator)) - math.log10(value.denominator)
    unit = Fraction(10) ** math.floor(exponent)
    digits = value / unit
    for guess in (round(digits, 9), digits.limit_denominator(10**5)):
        if abs(guess / digits - 1) <= 2 * EPS:
            return guess * unit
    return None
