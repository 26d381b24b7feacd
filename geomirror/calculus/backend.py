"""What `Derivative` needs of a library that differentiates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import count
from typing import Any, ClassVar, NamedTuple

from geomirror.arrays import Array, Function


class Linearization(NamedTuple):
    """A function's value, with `push(v)` = Jv shaped like it, and `pull(u)` = Jᵀu."""

    value: Array
    push: Callable[[Array], Array]
    pull: Callable[[Array], Array]


class Backend(ABC):
    """The derivatives of one function of a vector. Values are flattened, and all is float64."""

    name: ClassVar[str]

    def __init__(self, function: Function) -> None:
        self.function = function

    def value(self, w: Array, *args: Any) -> Array | None:
        """The value, if there is a faster way to it than to call the function."""
        return None

    @abstractmethod
    def jacobian(self, w: Array, *args: Any) -> tuple[Array, Array]:
        """The value and the m × d Jacobian, by the cheaper of forward and reverse mode."""

    @abstractmethod
    def linearize(self, w: Array, *args: Any) -> Linearization:
        """Products with the Jacobian, which is not formed."""

    @abstractmethod
    def gradient(self, w: Any) -> Any:
        """The gradient of a function with one value, within another trace of this library."""

    def require_efficient(self, w: Array, *args: Any) -> None:  # noqa: B027
        """Raise if differences would be the faster way."""


class Era:
    """A stretch of time in which the user has had no chance to change their functions' data."""

    _numbers = count(1)
    current = 0

    @classmethod
    def advance(cls) -> None:
        """Say that the user's code has run, so that what was compiled must be traced again."""
        cls.current = next(cls._numbers)
