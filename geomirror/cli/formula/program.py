"""A parsed formula, and the machine that runs it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from geomirror.arrays import Function, Shape


class Instruction(NamedTuple):
    """Replace the top `arity` values of the stack by `function` of them; of w if there are none."""

    function: Function
    arity: int


@dataclass(frozen=True)
class Formula:
    """A function of w whose value has the given `shape`. autograd can differentiate it."""

    source: str
    shape: Shape
    instructions: tuple[Instruction, ...]
    join: Function | None = None  # from the point to w, where that is a tree

    def __call__(self, w: Any) -> Any:
        w = w if self.join is None else self.join(w)
        stack: list[Any] = []
        for function, arity in self.instructions:
            if arity:
                stack[-arity:] = [function(*stack[-arity:])]
            else:
                stack.append(function(w))
        return stack[0]

    def __repr__(self) -> str:
        return self.source
