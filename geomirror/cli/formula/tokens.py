"""From text to tokens, each of which knows its column."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from geomirror.cli.formula.operations import FUNCTIONS
from geomirror.errors import GeomirrorError, LimitError

MAX_LENGTH = 20_000

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "½": 0.5, "¼": 0.25, "¾": 0.75}
# One character for another, so that columns stay as typed.
_PLAIN = str.maketrans("−–—×·⋅∗÷⊤ᵗ{}，（）₀₁₂₃₄₅₆₇₈₉\t\r\n", "---****/ᵀᵀ(),()0123456789   ")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_VARIABLE = r"[wx](?:_?[0-9]+|_\([0-9]+\))?|I"
_TOKEN = re.compile(
    r"""(?P<space>\s+|(?:np|numpy|math)\.(?=[a-z]))
      | (?P<order>(?<=[‖|])_(?:[0-9]+|\([0-9]+(?:\.[0-9]+)?\)))
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<transpose>ᵀ|['′]|(?:\^\s*|\.)(?:T|ᵀ|\(T\)|\\top)(?![a-vyzA-Z]))
      | (?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
      | (?P<word>[A-Za-z_](?:_\([0-9]+\)|[A-Za-z_0-9])*|[π½¼¾√])
      | (?P<symbol>\*\*|\|\||[-+*/^@()\[\],:|‖])""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "||": "‖", "√": "sqrt", "ln": "log"}


class Token(NamedTuple):
    """`kind` is number, raised, order, transpose, variable, function, end, or the symbol."""

    kind: str
    text: str
    column: int
    value: float = 0.0


class FormulaError(GeomirrorError):
    """A formula cannot be read. The message points at the column."""


def pointing(source: str, column: int, problem: str) -> FormulaError:
    """An error that shows the formula with a caret under `column`, which counts from 0."""
    start = max(0, column - 40)
    excerpt = "".join(c if c.isprintable() else " " for c in source[start : column + 30])
    caret = " " * (column - start) + "^"
    return FormulaError(f"{problem} (column {column + 1})\n  {excerpt}\n  {caret}")


def tokenize(source: str) -> list[Token]:
    """The tokens of a formula, with an `end` after them."""
    if len(source) > MAX_LENGTH:
        raise LimitError(
            f"the formula has {len(source):,} characters; the limit is {MAX_LENGTH:,}. Put it in "
            "a Python file, and pass file.py:name."
        )
    text, column, tokens = source.translate(_PLAIN), 0, []
    while column < len(text):
        match = _TOKEN.match(text, column)
        if match is None:
            raise pointing(source, column, f"{source[column]!r} has no meaning in a formula")
        kind, word = match.lastgroup, _SYNONYMS.get(match[0], match[0])
        if kind == "order" or (source[column] in "₁₂₃₄₅₆₇₈₉" and text[column - 1] in "‖|"):
            tokens.append(Token("order", word, column, float(word.strip("_()"))))
        elif kind in ("number", "raised"):
            value = float(word.translate(_RAISED))
            if math.isinf(value):
                raise pointing(source, column, "this number is too large for floating point")
            tokens.append(Token(kind, word, column, value))
        elif kind == "word":
            tokens.extend(_read_word(source, word, column))
        elif kind in ("symbol", "transpose"):
            tokens.append(Token(word if kind == "symbol" else kind, word, column))
        column = match.end()
    return [*tokens, Token("end", "", len(text))]


def _read_word(source: str, word: str, column: int) -> Iterator[Token]:
    if word in CONSTANTS:
        yield Token("number", word, column, CONSTANTS[word])
    elif word in FUNCTIONS or word == "eye":
        yield Token("function", word, column)
    elif not re.sub(_VARIABLE, "", word):  # variables side by side, as in ww or w1w2
        for match in re.finditer(_VARIABLE, word):
            yield Token("variable", match[0], column + match.start())
    else:
        known = ", ".join(sorted(FUNCTIONS))
        problem = f"unknown name {word[:30]!r}: a formula may use w (or x), I, pi, e and {known}"
        raise pointing(source, column, problem)
