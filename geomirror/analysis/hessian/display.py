"""Reports, and their SymPy expressions in w0, w1, …, as a reader should see them."""

import textwrap
from html import escape
from typing import Any


def headline(verdict: str, proved: bool) -> str:
    """A verdict in words, with how sure it is."""
    return f"{verdict} ({'proved' if proved else 'numerical evidence'})"


def indented(paragraph: str) -> str:
    """A paragraph as it stands under a headline in plain text."""
    return textwrap.fill(paragraph, 88, initial_indent="  ", subsequent_indent="  ")


def as_html(title: str, *paragraphs: str) -> str:
    """A headline and its paragraphs, all plain text, for a notebook."""
    return f"<p><b>{escape(title)}</b></p>" + "".join(f"<p>{escape(p)}</p>" for p in paragraphs)


def formula_text(expression: Any) -> str:
    """The expression as plain text, which `sympy.sympify` reads back."""
    return str(_readable(expression))


def formula_latex(expression: Any) -> str:
    """The expression as LaTeX, without dollar signs."""
    import sympy

    return str(sympy.latex(_readable(expression)))


def _readable(expression: Any) -> Any:
    """With decimals for the long fractions that are the exact values of floats."""
    import sympy

    digits = lambda n: len(str(abs(n)).strip("0"))
    long = (q for q in expression.atoms(sympy.Rational) if max(digits(q.p), digits(q.q)) > 9)
    return expression.xreplace({q: sympy.Float(q, 16) for q in long})
