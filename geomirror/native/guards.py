"""Tracing the library's own steps, whose checks are branches."""

from typing import Any

from geomirror.native.tracing import Term, Tracer

EXTREMES = {"maximum": "Max", "minimum": "Min"}


class GuardingTracer(Tracer):
    """Takes every comparison to be true, and keeps it as a condition on the formula.

    A check that is to catch NaN is written so that True is the good case, so that is the one
    traced. Where a condition fails, the code gives no answer and NumPy takes the step.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.conditions: list[Any] = []

    def compare(self, relation: str, a: Any, b: Any) -> bool:
        self.conditions.append(self.combine(getattr(self.algebra, relation), a, b).expression)
        return True

    def call(self, name: str, *operands: Any) -> Term:
        # A step is never differentiated, so it needs no formula in pieces.
        if name in EXTREMES:
            return self.combine(getattr(self.algebra, EXTREMES[name]), *operands)
        if name == "absolute":
            return self.combine(self.algebra.Abs, *operands)
        return super().call(name, *operands)

    def verdict(self) -> Any:
        """An expression that is finite only where all the conditions hold."""
        s = self.algebra
        return s.Add(*(s.Piecewise((0, holds), (s.oo, True)) for holds in self.conditions))
