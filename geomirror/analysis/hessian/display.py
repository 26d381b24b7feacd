"""SymPy expressions in w0, w1, … as a reader should see them."""

from typing import Any


def formula_text(expression: Any) -> str:
    """The expression as plain text, which `sympy.sympify` reads back."""
    return str(expression)


def formula_latex(expression: Any) -> str:
    """The expression as LaTeX, without dollar signs."""
    import sympy

    return str(sympy.latex(expression, inv_trig_style="full"))
