"""Keeping an array subclass alive through `autograd.numpy`.

`array`, `stack` and `concatenate` return plain arrays, whatever went in, and NumPy offers no hook.
autograd does: it reports each of its calls on a boxed value to a node.
"""

from typing import Any

from autograd.extend import VJPNode
from autograd.numpy.numpy_boxes import ArrayBox
from autograd.tracer import Node, getval, new_box, notrace_primitives, trace_stack

from geomirror.arrays import Function
from geomirror.calculus.with_autograd import open_box


class _Converter(Node):  # type: ignore[misc]
    """A node cannot replace the result that it is shown, but it can refill a box that is one."""

    def __init__(self, result: Any, f: Any, args: Any, kwargs: Any, at: Any, parents: Any) -> None:
        self.convert = parents[0].convert
        if isinstance(result, ArrayBox):
            value, level, node = open_box(result)
            ArrayBox.__init__(result, self.convert(value), level, node)

    def initialize_root(self, convert: Function) -> None:
        self.convert = convert


# Sizes, shapes and the like come out of their boxes, as they do for gradients.
notrace_primitives[_Converter] = notrace_primitives[VJPNode]


def allow_in_boxes(*kinds: type) -> None:
    """Let autograd carry values of these types as it does arrays."""
    for kind in kinds:
        ArrayBox.register(kind)


def call_converting(function: Function, point: Any, convert: Function) -> Any:
    """`function(point)`, with `convert` applied to each result of autograd's that depends on it."""
    with trace_stack.new_trace() as inner, trace_stack.new_trace() as outer:
        root = _Converter.new_root(convert)
        return _unboxed(function(new_box(new_box(point, inner, root), outer, root)))


def _unboxed(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_unboxed, value))
    return getval(value)
