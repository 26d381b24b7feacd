"""SymPy's part of a proof. It runs as a script, in a process that the time limit can end.

It reads a pickled question from standard input and writes a pickled answer. To start quickly it
imports nothing of geomirror.
"""

import operator
import pickle
import random
import sys
from functools import cached_property
from itertools import combinations, product
from typing import Any

import sympy

if __package__:
    from geomirror.analysis.hessian.signs import Interior
else:
    from signs import Interior  # type: ignore[import-not-found,no-redef]

Place = dict[Any, Any]
Indices = tuple[int, int, int]
OPERATORS = {"add", "sub", "mul", "truediv", "pow", "neg"}
# What a guard asks of its expression, written as the way to break it.
NONZERO, POSITIVE, NONNEGATIVE = "= 0", "<= 0", "< 0"


class Formula:
    """H on the domain's chart, replayed from a tape.

    With `shake`, each use of a constant is moved at random by as much as rounding may have.

    Attributes
    ----------
    guards
        (expression, requirement), innermost first. H is smooth where all are met.
    """

    def __init__(self, question: dict[str, Any], shake: random.Random | None = None) -> None:
        self.coordinates = sympy.symbols(f"w:{len(question['offset'])}", real=True)
        self.symbols = [self.coordinates[i] for i in question["free"]]
        self.guards: dict[tuple[Any, str], None] = {}
        basis = sympy.SparseMatrix(question["basis"])
        point = sympy.Matrix(question["offset"]) + basis * sympy.Matrix(self.symbols)
        self.chart = {
            x: value for x, value in zip(self.coordinates, point, strict=True) if x != value
        }
        values = self._replay(question["steps"], shake)
        H = sympy.Matrix([[values[position] for position in row] for row in question["entries"]])
        self.H = (basis.T * H * basis).xreplace(self.chart) if self.chart else H
        # A root is continuous at 0, and smooth there only if it has gone, as in norm(w) ** 2.
        for part in sympy.ordered(self.H.atoms(sympy.Pow, sympy.Abs, sympy.sign, sympy.DiracDelta)):
            if not (part.is_Pow and part.exp.is_Integer and part.exp > 0):
                self.guards[part.args[0], NONZERO] = None

    def _replay(self, steps: list[tuple[Any, ...]], shake: random.Random | None) -> list[Any]:
        values: list[Any] = []
        exponents = {step[2] for step in steps if step[0] == "pow"}
        for position, (name, *operands) in enumerate(steps):
            if name == "symbol":
                value = self.coordinates[operands[0]]
            elif name == "constant":
                fraction, is_root, rounding = operands
                value = sympy.Rational(fraction)
                value = sympy.sign(value) * sympy.sqrt(abs(value)) if is_root else value
                if shake and position not in exponents:
                    value *= 1 + sympy.Rational(shake.randint(-999, 999), round(999 / rounding))
            else:
                operands = [values[operand] for operand in operands]
                if guard := _guard(name, *operands):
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
        return sympy.prod(abs(_value(self.H[i, i], place)) ** 0.5 for i in indices)

    def smooth_at(self, place: Place) -> bool:
        """Whether every guard holds at a point, and so around it."""
        values = ((_value(guard, place), need) for guard, need in self.guards)
        tests = {NONZERO: operator.ne, POSITIVE: operator.gt, NONNEGATIVE: operator.ge}
        return all(tests[need](value, 0) for value, need in values)


def _guard(name: str, x: Any, y: Any = None) -> tuple[Any, str] | None:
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


class Prover:
    """One question, as `proof` poses it."""

    def __init__(self, question: dict[str, Any]) -> None:
        self.question = question
        self.formula = Formula(question)
        self.rounding = question["rounding"]

    def decide(self) -> tuple[Any, ...]:
        """("hessian",), ("not_hessian", sample, indices, derivatives) or ("undecided", reason)."""
        formula, n = self.formula, len(self.formula.symbols)
        places = []
        for point, expected in self.question["samples"]:
            places.append(dict(zip(formula.symbols, map(sympy.Rational, point), strict=True)))
            for i, j in product(range(n), repeat=2):
                error = abs(_value(formula.H[i, j], places[-1]) - expected[i][j])
                if not error <= 1e-7 * abs(expected[i][i] ** 0.5 * expected[j][j] ** 0.5):
                    return "undecided", "its formula disagrees with its values"

        triples = ((i, j, k) for j, k in combinations(range(n), 2) for i in range(n))
        differences = {key: operator.sub(*formula.sides(key)) for key in triples}
        differences = {key: value for key, value in differences.items() if value != 0}
        unequal = False
        for sample, place in enumerate(places):
            gaps = {key: gap for key, e in differences.items() if (gap := _value(e, place))}
            if not gaps or not formula.smooth_at(place):
                continue
            unequal = True
            units = [formula.size(place, i) for i in range(n)]
            order = sorted(
                (-abs(gaps[key]) / sympy.prod(units[i] for i in key), key) for key in gaps
            )
            for _, key in order:
                if self._outlasts_shaking(key, place) and self._shows_in_values(key, place):
                    derivatives = tuple(float(_value(side, place)) for side in formula.sides(key))
                    return "not_hessian", sample, key, derivatives
        if unequal:
            return "undecided", (
                "where they were compared, the two sides differ by no more than the rounding of "
                "its constants could explain"
            )

        rules = (sympy.expand, sympy.cancel, sympy.simplify, self._use_signs)
        if not all(any(rule(e) == 0 for rule in rules) for e in differences.values()):
            return "undecided", "SymPy reached no decision"
        for guard, need in formula.guards:
            if not self._holds(guard, need):
                return "undecided", (
                    "the condition holds where the formula is smooth, but that leaves out any "
                    f"point with {guard.evalf(6) if len(str(guard)) > 60 else guard!s:.200} "
                    f"{need}, where H may jump. If it is not used there, "
                    "give it a domain without such points"
                )
        return ("hessian",)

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
        if question["radius"]:
            walls.append(exact(question["radius"]) ** 2 - sum(x**2 for x in w))
        if n := question[
            "order"
        ]:  # of a positive definite matrix, whose principal minors these are
            X = sympy.Matrix(n, n, w)
            subsets = (list(s) for m in range(1, min(n, 4) + 1) for s in combinations(range(n), m))
            walls += [X.extract(rows, rows).det(method="berkowitz") for rows in subsets]
        bounds = {w[i]: ends[i] for i in question["free"]}
        return Interior(bounds, [wall.xreplace(self.formula.chart) for wall in walls])

    @cached_property
    def shaken(self) -> list[Formula]:
        """Formulas that rounding could as well have given."""
        return [Formula(self.question, random.Random(seed)) for seed in range(2)]

    def _outlasts_shaking(self, indices: Indices, place: Place) -> bool:
        """False for a gap that is what is left of terms that were meant to cancel."""
        first, second = self.formula.sides(indices)
        gap = _value(first - second, place)
        if abs(gap) <= self.rounding * abs(_value(first, place)):
            return False
        others = (_value(operator.sub(*formula.sides(indices)), place) for formula in self.shaken)
        return all(abs(other - gap) < abs(gap) / 2 for other in others)

    def _shows_in_values(self, indices: Indices, place: Place) -> bool:
        """False for a gap that comes of a constant such as 1e-17, which was meant to be 0.

        The entry with the larger derivative must change by more than rounding, within reach.
        """
        formula, (i, j, k) = self.formula, indices
        first, second = (abs(_value(side, place)) for side in formula.sides(indices))
        j, k = (j, k) if first > second else (k, j)
        entry, x = formula.H[i, j], formula.symbols[k]
        shortest = self.rounding * formula.size(place, i, j) / max(first, second)
        for factor in (4, -4, 1000, -1000):
            step = sympy.Rational(min(abs(factor) * shortest, self.question["reach"][k]))
            moved = place | {x: place[x] + (step if factor > 0 else -step)}
            if self.interior.contains(moved):
                change = _value(entry.xreplace(moved) - entry.xreplace(place), {})
                if abs(change) > self.rounding * formula.size(moved, i, j):
                    return True
        return False


def _value(expression: Any, place: Place) -> Any:
    """An expression that is 0 in disguise evaluates to noise, which changes with the precision."""
    number = expression.xreplace(place)
    rough, fine = (number.evalf(digits, maxn=5 * digits) for digits in (30, 60))
    real = fine.is_Float and rough.is_Float and fine.is_comparable
    return fine if real and abs(rough - fine) < 1e-15 * abs(fine) else sympy.S.Zero


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(Prover(pickle.load(sys.stdin.buffer)).decide()))
