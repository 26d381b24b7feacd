"""Formulas in w, as people type them.

A formula is parsed into a flat list of whitelisted array operations. It never reaches `eval`,
its shapes are checked before it runs, and its cost is known by then.
"""

from geomirror.cli.formula.parser import parse
from geomirror.cli.formula.program import Formula
from geomirror.cli.formula.tokens import FormulaError

__all__ = ["Formula", "FormulaError", "parse"]
