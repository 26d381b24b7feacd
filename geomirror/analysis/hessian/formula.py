"""A tape replayed in SymPy, with what each of its operations needs in order to be smooth."""

import operator
from collections.abc import Callable
from typing import Any

import sympy

Place = dict[Any, Any]
Indices = tuple[int, int, int]
Blur = Callable[[float], Any]
OPERATORS = {"add", "sub", "mul", "truediv", "pow", "neg"}
# What a guard asks of its expression, written as the way to break it.
NONZERO, POSITIVE, NONNEGATIVE = "= 0", "<= 0", "< 0"


class Formula:
    """H on the domain's chart, replayed from a tape.

    With `blur`, each use of a constant is multiplied by `blur(its relative rounding)`.

    Attributes
    ----------
    guess
        The potential as the user wrote it, or 0.
    guards
        (expression, requirement), innermost first. H is smooth where all are met.
    """

    def __init__(self, question: dict[str, Any], blur: Blur | None = None) -> None:
        self.coordinates = sympy.symbols(f"w:{len(question['offset'])}", real=True)
        self.symbols = [self.coordinates[i] for i in question["free"]]
        self.guards: dict[tuple[Any, str], None] = {}
        basis = sympy.SparseMatrix(question["basis"])
        point = sympy.Matrix(question["offset"]) + basis * sympy.Matrix(self.symbols)
        self.chart = {
            x: value for x, value in zip(self.coordinates, point, strict=True) if x != value
        }
        values = self._replay(question["steps"], max(map(max, question["entries"])), blur)
        H = sympy.Matrix([[values[position] for position in row] for row in question["entries"]])
        self.H = (basis.T * H * basis).xreplace(self.chart) if self.chart else H
        self.guess = values[question["guess"]].xreplace(self.chart)
        # A root is continuous at 0, and smooth there only if it has gone, as in norm(w) ** 2.
        for part in sympy.ordered(self.H.atoms(sympy.Pow, sympy.Abs, sympy.sign, sympy.DiracDelta)):
            if not (part.is_Pow and part.exp.is_Integer and part.exp > 0):
                self.guards[part.args[0], NONZERO] = None

    def _replay(self, steps: list[tuple[Any, ...]], last: int, blur: Blur | None) -> list[Any]:
        """The value of each step. Those after `last` are no part of H, and leave no guard."""
        values: list[Any] = []
        exponents = {step[2] for step in steps if step[0] == "pow"}
        for position, (name, *operands) in enumerate(steps):
            if name == "symbol":
                value = self.coordinates[operands[0]]
            elif name == "constant":
                fraction, is_root, rounding = operands
                value = sympy.Rational(fraction)
                value = sympy.sign(value) * sympy.sqrt(abs(value)) if is_root else value
                if blur and not (position in exponents and fraction.denominator <= 100):
                    value *= blur(rounding)
            else:
                operands = [values[operand] for operand in operands]
                if position <= last and (guard := guard_of(name, *operands)):
                    self.guards[guard[0].xreplace(self.chart), guard[1]] = None
                value = getattr(operator if name in OPERATORS else sympy, name)(*operands)
            values.append(value)
        return values

    def sides(self, indices: Indices) -> tuple[Any, Any]:
        """(∂ₖHᵢⱼ, ∂ⱼHᵢₖ)."""
        i, j, k = indices
        return self.H[i, j].diff(self.symbols[k]), self.H[i, k].diff(self.symbols[j])

    def size(self, place: Place, *indices: int) -> Any:
        """The product of √Hᵢᵢ over the indices: the unit of whatever carries them."""
        return sympy.prod(abs(value_at(self.H[i, i], place)) ** 0.5 for i in indices)

    def smooth_at(self, place: Place) -> bool:
        """Whether every guard holds at a point, and so around it."""
        values = ((value_at(guard, place), need) for guard, need in self.guards)
        tests = {NONZERO: operator.ne, POSITIVE: operator.gt, NONNEGATIVE: operator.ge}
        return all(tests[need](value, 0) for value, need in values)


def guard_of(name: str, x: Any, y: Any = None) -> tuple[Any, str] | None:
    """What an operation needs of its operands, to be continuous."""
    match name:
        case "truediv":
            return y, NONZERO
        case "pow" if y.is_Integer:
            return (x, NONZERO) if y < 0 else None
        case "pow":
            return x, NONNEGATIVE if y.is_positive else POSITIVE
        case "sqrt":
            return x, NONNEGATIVE
        case "log":
            return x, POSITIVE
        case "tan":
            return sympy.cos(x), NONZERO
        case "asin" | "acos" | "atanh":
            return 1 - x**2, POSITIVE
        case "acosh":
            return x - 1, POSITIVE
    return None


def value_at(expression: Any, place: Place) -> Any:
    """An expression that is 0 in disguise evaluates to noise, which changes with the precision."""
    number = expression.xreplace(place)
    rough, fine = (number.evalf(digits, maxn=5 * digits) for digits in (30, 60))
    real = fine.is_Float and rough.is_Float and fine.is_comparable
    return fine if real and abs(rough - fine) < 1e-15 * abs(fine) else sympy.S.Zero
