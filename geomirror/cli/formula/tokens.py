"""From text to tokens, each of which knows its column."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from geomirror.cli.formula.operations import FUNCTIONS
from geomirror.cli.formula.vocabulary import NAME, Vocabulary
from geomirror.errors import GeomirrorError, LimitError

MAX_LENGTH = 20_000

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "½": 0.5, "¼": 0.25, "¾": 0.75}
# One character for another, so that columns stay as typed.
_PLAIN = str.maketrans("−–—×·⋅∗÷⊤ᵗ{}，（）₀₁₂₃₄₅₆₇₈₉\t\r\n", "---****/ᵀᵀ(),()0123456789   ")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SUBSCRIPT = r"(?:_?[0-9]+|_\([0-9]+\))?"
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
    """`kind` is number, raised, order, transpose, variable, name, function, end or a symbol."""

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


def is_built_in(name: str) -> bool:
    """Whether a name means the same in every formula."""
    return name in {*CONSTANTS, *FUNCTIONS, *_SYNONYMS, "eye", "I", "inf", "nan"}


def tokenize(source: str, vocabulary: Vocabulary) -> list[Token]:
    """The tokens of a formula, with an `end` after them."""
    if len(source) > MAX_LENGTH:
        raise LimitError(
            f"the formula has {len(source):,} characters; the limit is {MAX_LENGTH:,}. Put it in "
            "a Python file, and pass file.py:name."
        )
    text, column, tokens = source.translate(_PLAIN), 0, []
    while column < len(text):
        if own := _own_names(text, column, vocabulary):
            tokens.extend(own)
            column = own[-1].column + len(own[-1].text)
            continue
        match = _TOKEN.match(text, column)
        if match is None:
            remedy = "; declare it with --vars or --set" * source[column].isalpha()
            raise pointing(source, column, f"{source[column]!r} has no meaning here{remedy}")
        kind, word = match.lastgroup, _SYNONYMS.get(match[0], match[0])
        _refuse_two_readings(source, match, vocabulary)
        if kind == "order" or (source[column] in "₁₂₃₄₅₆₇₈₉" and text[column - 1] in "‖|"):
            tokens.append(Token("order", word, column, float(word.strip("_()"))))
        elif kind in ("number", "raised"):
            value = float(word.translate(_RAISED))
            if math.isinf(value):
                raise pointing(source, column, "this number is too large for floating point")
            tokens.append(Token(kind, word, column, value))
        elif kind == "word":
            tokens.extend(_read_word(source, word, column, vocabulary))
        elif kind in ("symbol", "transpose"):
            tokens.append(Token(word if kind == "symbol" else kind, word, column))
        column = match.end()
    return [*tokens, Token("end", "", len(text))]


def _own_names(text: str, column: int, vocabulary: Vocabulary) -> list[Token]:
    """The user's name that starts here, or the first of several Greek letters side by side."""
    word = NAME.match(text, column)
    if word is None:
        return []
    if word[0] in vocabulary:
        return [Token("name", word[0], column)]
    greek = not word[0][0].isascii() and word[0][0] in vocabulary
    return [Token("name", word[0][0], column)] if greek and word[0][1].isalpha() else []


def _refuse_two_readings(source: str, match: re.Match[str], vocabulary: Vocabulary) -> None:
    """Refuse 2E-1 if E is the user's name, and w^T if T is."""
    clash = {"number": "[eE]", "transpose": r"(?<![.])T"}.get(match.lastgroup or "")
    letter = re.search(clash, match[0]) if clash else None
    name = NAME.match(match.string, match.start() + letter.start()) if letter else None
    if name and name[0] in vocabulary:
        remedy = (
            f"write * before {name[0]}, or the number in full"
            if match.lastgroup == "number"
            else f"write ' for the transpose, or **{name[0]} for the power"
        )
        problem = f"{match[0]} is ambiguous, as {name[0]} is one of your names; {remedy}"
        raise pointing(source, match.start(), problem)


def _read_word(source: str, word: str, column: int, vocabulary: Vocabulary) -> Iterator[Token]:
    if word in CONSTANTS:
        yield Token("number", word, column, CONSTANTS[word])
        return
    if word in FUNCTIONS or word == "eye":
        yield Token("function", word, column)
        return
    # Letters side by side multiply, as in ww, w1w2 or Aw.
    free = [letter for letter in vocabulary.letters if letter not in vocabulary]
    for match in re.finditer(rf".{_SUBSCRIPT}", word):
        # Beside the user's names w2 could be a slip for one of them, so it has no meaning.
        point = match[0][0] in free and not (vocabulary.variables and match[0][1:])
        if match[0] in vocabulary:
            yield Token("name", match[0], column + match.start())
        elif point or match[0] == "I":
            yield Token("variable", match[0], column + match.start())
        else:
            own = [*vocabulary.variables, *vocabulary.constants]
            known = ", ".join([*own, *free, "I", "pi", "e", *sorted(FUNCTIONS)])
            problem = f"unknown name {word[:30]!r}: declare it with --vars or --set, or use {known}"
            raise pointing(source, column, problem)
