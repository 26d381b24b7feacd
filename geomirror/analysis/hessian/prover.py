"""SymPy's part of a proof. It runs as a script, in a process that the time limit can end.

It reads a pickled question from standard input and writes a pickled answer, and imports nothing
of geomirror.
"""

import pickle
import sys
from itertools import combinations, product
from typing import Any


def decide(
    H: Any, symbols: list[Any], samples: list[tuple[list[Any], Any]], rounding: float
) -> tuple[Any, ...]:
    """("hessian",), ("not_hessian", sample, indices, derivatives) or ("undecided", reason).

    `samples` pairs rational coordinates with the user's own H there. A constant such as
    0.1 * 0.3 was rounded before the trace saw it, so a gap below `rounding`, relative to the
    derivatives of H, settles nothing.
    """
    import sympy

    n = len(symbols)
    places = [dict(zip(symbols, point, strict=True)) for point, _ in samples]
    for place, (_, expected) in zip(places, samples, strict=True):
        for i, j in product(range(n), repeat=2):
            size = (expected[i][i] * expected[j][j]) ** 0.5
            if not abs(_value(H[i][j], place) - expected[i][j]) <= 1e-7 * size:
                return "undecided", "its formula disagrees with its values"

    sides = {
        (i, j, k): (H[i][j].diff(symbols[k]), H[i][k].diff(symbols[j]))
        for j, k in combinations(range(n), 2)
        for i in range(n)
    }
    open_cases = {indices: (a, b) for indices, (a, b) in sides.items() if a != b}
    for sample, place in enumerate(places):
        gaps = {key: abs(_value(a - b, place)) for key, (a, b) in open_cases.items()}
        if not any(gaps.values()):
            continue
        indices = max(gaps, key=gaps.__getitem__)
        size = max(abs(_value(H[i][i].diff(x), place)) for i in range(n) for x in symbols)
        derivatives = tuple(_value(side, place) for side in sides[indices])
        if gaps[indices] > rounding * max(size, *map(abs, derivatives)):
            return "not_hessian", sample, indices, derivatives
        if gaps[indices] > 1e-30 * size:
            return "undecided", "the two sides differ only by the rounding of its constants"

    for a, b in open_cases.values():
        if not any(rule(a - b) == 0 for rule in (sympy.expand, sympy.cancel, sympy.simplify)):
            return "undecided", "SymPy reached no decision"
    return ("hessian",)


def _value(expression: Any, place: dict[Any, Any]) -> float:
    """An expression that is 0 in disguise evaluates to noise, which changes with the precision."""
    rough, fine = (expression.xreplace(place).evalf(digits, maxn=5 * digits) for digits in (30, 60))
    return float(fine) if abs(rough - fine) < 1e-15 * abs(fine) and fine.is_comparable else 0.0


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(decide(*pickle.load(sys.stdin.buffer))))
