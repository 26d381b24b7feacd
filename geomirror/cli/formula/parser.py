"""The grammar, from loosest to tightest.

sum      product (("+" | "-") product)*
product  signed (("*" | "/" | "@") signed | power)*      factors side by side multiply
signed   ("+" | "-")* power
power    postfix ("^" signed)?                           so -w^2 = -(w^2), 2^3^2 = 2^9
postfix  atom (transpose | raised digits | "[" index "]")*
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import itemgetter, neg
from typing import NoReturn

import numpy as np

from geomirror.arrays import Function, Shape
from geomirror.cli.formula import operations
from geomirror.cli.formula.operations import FUNCTIONS, OPERATORS, Plan, ShapeError
from geomirror.cli.formula.program import Formula, Instruction
from geomirror.cli.formula.tokens import Token, pointing, tokenize
from geomirror.cli.formula.vocabulary import Vocabulary, spelling

MAX_NESTING = 50
MAX_EXPONENT = 1000
# Entries computed, and multiplications made, by one evaluation.
MAX_ENTRIES = 50_000_000
MAX_WORK = 10**10


def parse(source: str, dim: int | Shape, vocabulary: Vocabulary | None = None) -> Formula:
    """The formula `source` in a w of this length or shape; with `dim=0` it may not use w.

    Examples
    --------
    >>> parse("I + wwᵀ", 2)(np.array([1.0, 2.0]))
    array([[2., 2.],
           [2., 5.]])
    """
    parser = Parser(source, (dim,) if isinstance(dim, int) else dim, vocabulary or Vocabulary())
    shape = parser.sum()
    parser.expect("end", "an operator")
    return Formula(source, shape, tuple(parser.instructions))


class Parser:
    """Recursive descent. Each rule emits its instructions and returns the shape of its value."""

    def __init__(self, source: str, point: Shape, vocabulary: Vocabulary) -> None:
        self.source = source
        self.point = point
        self.dim = point[0]
        self.vocabulary = vocabulary
        self.tokens = tokenize(source, vocabulary)
        self.position = 0
        self.instructions: list[Instruction] = []
        self.open: list[str] = []  # the brackets and bars that enclose this place
        self.entries = self.work = 0
        self.letter = ""
        self.variables = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, kind: str, wanted: str = "") -> Token:
        return self.take(kind) or self.refuse_next(wanted or repr(kind))

    def refuse_next(self, wanted: str) -> NoReturn:
        found = repr(self.next.text) if self.next.text else "the end of the formula"
        self.fail(self.next, f"expected {wanted}, but found {found}")

    def fail(self, token: Token, problem: str) -> NoReturn:
        raise pointing(self.source, token.column, problem)

    def sum(self) -> Shape:
        shape = self.product()
        while sign := self.take("+", "-"):
            shape = self.apply(sign, OPERATORS[sign.kind], shape, self.product())
        return shape

    def product(self) -> Shape:
        shape, divided = self.signed(), False
        while True:
            if sign := self.take("*", "/", "@"):
                shape = self.apply(sign, OPERATORS[sign.kind], shape, self.signed())
                divided = sign.kind == "/"
            elif self.at_factor():
                token = self.next
                if divided:
                    self.fail(token, "a/b c is ambiguous; write (a/b) c or a/(b c)")
                shape = self.apply(token, operations.beside, shape, self.power())
            else:
                return shape

    def at_factor(self) -> bool:
        """Whether a factor follows with no sign. Digits may not: `w 2` is more likely a slip."""
        kind, text = self.next.kind, self.next.text
        if kind in ("|", "‖"):
            return self.open[-1:] != [kind]
        named = kind == "number" and text.isalpha()
        return named or kind in ("variable", "name", "function", "(", "[")

    def signed(self) -> Shape:
        token, negative = self.next, False
        while sign := self.take("+", "-"):
            negative ^= sign.kind == "-"
        shape = self.power()
        return self.apply(token, lambda a: (neg, a), shape) if negative else shape

    def power(self) -> Shape:
        shape = self.postfix()
        if caret := self.take("^"):
            with self.nested(caret, self.open[-1] if self.open else "^"):
                shape = self.raised(caret, shape, self.signed)
        return shape

    def raised(self, token: Token, base: Shape, read_exponent: Callable[[], Shape]) -> Shape:
        start, variables = len(self.instructions), self.variables
        exponent = read_exponent()
        if variables == self.variables and not exponent:
            with np.errstate(all="ignore"):
                value = Formula("", (), tuple(self.instructions[start:]))(None)
            if not abs(value) <= MAX_EXPONENT:
                self.fail(token, f"the exponent is {value:g}; the limit is {MAX_EXPONENT} in size")
        return self.apply(token, OPERATORS["^"], base, exponent)

    def postfix(self) -> Shape:
        shape = self.atom()
        while True:
            before = self.tokens[self.position - 1]
            if token := self.take("transpose"):
                shape = self.apply(token, operations.transpose, shape)
            elif token := self.take("raised"):
                shape = self.raised(token, shape, lambda t=token: self.number(t))  # type: ignore[misc]
            elif (
                shape
                and before.kind != "transpose"
                and self.next.kind == "["
                and not self.at_matrix()
            ):
                shape = self.index(shape)
            else:
                return shape

    def at_matrix(self) -> bool:
        return self.tokens[self.position + 1].kind == "["

    def index(self, shape: Shape) -> Shape:
        bracket = self.expect("[")
        first = self.integer()
        if self.take(":"):
            part = slice(first, self.integer())
            length = len(range(shape[0])[part])
            self.expect("]")
            if not length:
                self.fail(bracket, "this slice is empty")
            return self.apply(bracket, lambda a: (itemgetter(part), (length, *a[1:])), shape)
        if first is None:
            self.refuse_next("a whole number")
        self.expect("]")
        if not -shape[0] <= first < shape[0]:
            self.fail(bracket, f"[{first}] is out of range: it counts from 0 to {shape[0] - 1}")
        return self.apply(bracket, lambda a: (itemgetter(first), a[1:]), shape)

    def integer(self) -> int | None:
        sign = self.take("-")
        if not (self.next.kind == "number" and self.next.text.isdecimal()):
            return self.refuse_next("a whole number") if sign else None
        return int(self.expect("number").value) * (-1 if sign else 1)

    def atom(self) -> Shape:
        if token := self.take("number"):
            return self.number(token)
        if token := self.take("variable"):
            return self.variable(token)
        if token := self.take("name"):
            return self.name(token)
        if token := self.take("function"):
            return self.call(token)
        if token := self.take("["):
            return self.apply(token, operations.stack, *self.arguments(token, "]"))
        token = self.take("(", "|", "‖") or self.refuse_next("a number, w, a function or '('")
        with self.nested(token, token.kind):
            shape = self.sum()
        self.expect(")" if token.kind == "(" else token.kind)
        if token.kind == "(":
            return shape
        if order := token.kind == "‖" and self.take("order"):
            return self.apply(token, FUNCTIONS["norm"][0], shape, self.number(order))
        return self.apply(
            token, operations.bars if token.kind == "|" else FUNCTIONS["norm"][0], shape
        )

    def number(self, token: Token) -> Shape:
        value = np.float64(token.value)
        return self.emit(token, lambda _: value, (), 0)

    def name(self, token: Token) -> Shape:
        constant = self.vocabulary.constants.get(spelling(token.text))
        if constant is not None:
            return self.emit(token, lambda _: constant[()], constant.shape, 0)
        if not self.dim:
            self.fail(token, f"only numbers may stand here, not {token.text}")
        self.variables += 1
        place = self.vocabulary.place(token.text)
        index = divmod(place, self.point[1]) if self.point[1:] else place
        return self.emit(token, itemgetter(index), (), 0)

    def variable(self, token: Token) -> Shape:
        letter, digits = token.text[0], token.text[1:].strip("_()")
        if not self.dim:
            self.fail(token, f"only numbers may stand here, not {letter}")
        if letter == "I":
            return self.identity(token, self.dim)
        if self.letter not in ("", letter):
            self.fail(token, "w and x are two names for the one variable; use only one of them")
        self.letter = letter
        self.variables += 1
        if not digits:
            return self.emit(token, lambda w: w, self.point, 0)
        if self.point[1:]:
            self.fail(token, f"{letter} is a matrix here; write an entry as {letter}[0][1]")
        if not 1 <= float(digits) <= self.dim:
            counts = f"{letter}1 to {letter}{self.dim} count from 1, and {letter}[0] from 0"
            self.fail(token, f"{token.text[:30]} is out of range: {counts}")
        return self.emit(token, itemgetter(int(float(digits)) - 1), (), 0)

    def identity(self, token: Token, size: int) -> Shape:
        return self.emit(token, lambda _: np.eye(size), (size, size), 0)

    def call(self, token: Token) -> Shape:
        bracket = self.expect("(", f"'(' after {token.text}")
        if token.text == "eye":
            size = self.integer() or 0
            if size < 1:
                self.fail(token, "eye needs its size, as in eye(3); or write I")
            self.expect(")")
            return self.identity(token, size)
        rule, fewest, most = FUNCTIONS[token.text]
        shapes = self.arguments(bracket, ")")
        if not fewest <= len(shapes) <= most:
            wanted = fewest if fewest == most else f"{fewest} to {most}"
            self.fail(token, f"{token.text} takes {wanted} argument(s), not {len(shapes)}")
        return self.apply(token, rule, *shapes)

    def arguments(self, opening: Token, closing: str) -> list[Shape]:
        with self.nested(opening, opening.kind):
            shapes = [self.sum()]
            while self.take(","):
                shapes.append(self.sum())
        self.expect(closing, f"',' or {closing!r}")
        return shapes

    @contextmanager
    def nested(self, token: Token, kind: str) -> Iterator[None]:
        if len(self.open) >= MAX_NESTING:
            self.fail(token, f"the formula is nested deeper than the limit of {MAX_NESTING}")
        self.open.append(kind)
        yield
        self.open.pop()

    def apply(self, token: Token, rule: Callable[..., Plan], *shapes: Shape) -> Shape:
        try:
            function, shape = rule(*shapes)
        except ShapeError as error:
            self.fail(token, str(error))
        if all(len(each) == 2 for each in shapes):  # at worst a product or a factorization
            self.work += math.prod(shapes[0]) * shapes[-1][1]
        return self.emit(token, function, shape, len(shapes))

    def emit(self, token: Token, function: Function, shape: Shape, arity: int) -> Shape:
        self.entries += math.prod(shape)
        if self.entries > MAX_ENTRIES or self.work > MAX_WORK:
            self.fail(
                token,
                "the formula is over the limit of its size in this dimension; pass file.py:name "
                "for a structured metric such as LowRankMetric",
            )
        self.instructions.append(Instruction(function, arity))
        return shape
