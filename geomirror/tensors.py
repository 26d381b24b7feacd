"""Handing a user's function the kind of array that it was written for.

JAX and PyTorch are looked up among the modules that the user has imported, and never imported.
"""

import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np

from geomirror.arrays import Function
from geomirror.errors import GeomirrorError, is_too_far


class Kind(NamedTuple):
    """A library's arrays of one type."""

    library: str
    dtype: str = "float64"
    device: str = "cpu"

    def convert(self, value: Any) -> Any:
        """`value` with its arrays as this kind. Those being differentiated stay attached."""
        if self.library == "numpy":
            return value
        if isinstance(value, Mapping):
            return {key: self.convert(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            entries = [self.convert(entry) for entry in value]
            return type(value)(*entries) if hasattr(value, "_fields") else type(value)(entries)
        module = sys.modules[self.library]
        plain = type(value) is np.ndarray and value.dtype.kind == "f"
        if not plain and library_of(value) != self.library:
            return value
        if self.library == "jax":
            return module.numpy.asarray(value, module.dtypes.canonicalize_dtype(self.dtype))
        tensor = module.from_numpy(value.copy()) if plain else value
        return tensor.to(self.device, getattr(module, self.dtype))


NUMPY = Kind("numpy")


def leaves(value: Any) -> Iterator[Any]:
    """The arrays and numbers in `value`, in the order of its vector."""
    if isinstance(value, Mapping):
        value = [value[key] for key in sorted(value)]
    if isinstance(value, list | tuple):
        for entry in value:
            yield from leaves(entry)
    else:
        yield value


def library_of(value: Any) -> str:
    """Which of "torch", "jax" and "numpy" the arrays in `value` belong to."""
    for name, array in (("torch", "Tensor"), ("jax", "Array")):
        kind = getattr(sys.modules.get(name), array, None)
        if kind and any(isinstance(leaf, kind) for leaf in leaves(value)):
            return name
    return "numpy"


def double_precision() -> AbstractContextManager[Any]:
    """A scope in which JAX does not round NumPy's arrays to float32, on this thread alone."""
    scope = getattr(sys.modules.get("jax"), "enable_x64", None)
    return nullcontext() if scope is None else scope(True)


def adapted(function: Function, like: Any = None, *, every_argument: bool = False) -> Function:
    """`function`, taking NumPy arrays whatever it was written for.

    It is first offered tensors if the point `like` holds any. Only its first argument is
    converted, unless `every_argument`.
    """
    if isinstance(function, _Adapted) or not ("torch" in sys.modules or "jax" in sys.modules):
        return function
    first = NUMPY
    if library_of(like) == "torch":
        tensors = [leaf for leaf in leaves(like) if library_of(leaf) == "torch"]
        single = all(t.is_floating_point() and t.element_size() <= 4 for t in tensors)
        first = Kind("torch", "float32" if single else "float64", str(tensors[0].device))
    return _Adapted(function, first, every_argument)


class _Adapted:
    """A function that keeps to the first kind of array that it accepts."""

    def __init__(self, function: Function, first: Kind, every_argument: bool) -> None:
        self.function = function
        self.kind = first
        self.every_argument = every_argument
        self.settled = False

    def __call__(self, point: Any, *args: Any) -> Any:
        if self.kind == NUMPY and library_of(point) == "torch":
            return self._on_tensors(point, args)
        # Symbols and tracers can settle nothing.
        if self.settled or not all(type(leaf) is np.ndarray for leaf in leaves(point)):
            return self._call(self.kind, point, args)
        errors: list[Exception] = []
        for kind in self._kinds():
            try:
                value = self._call(kind, point, args)
            except Exception as error:
                if not errors and (isinstance(error, GeomirrorError) or is_too_far(error)):
                    raise
                errors.append(error)
                if kind == NUMPY == self.kind and not _is_about_arrays(error):
                    raise
            else:
                self.kind, self.settled = kind, True
                return self._widened(value, point, args)
        # The function has a fault of its own, which a complaint about the array would hide.
        raise next((error for error in errors if not _is_about_arrays(error)), errors[0])

    def _on_tensors(self, point: Any, args: tuple[Any, ...]) -> Any:
        """The value of a function that took NumPy arrays, but may want tensors in float32."""
        try:
            return self.function(point, *args)
        except RuntimeError as error:
            if not _is_about_arrays(error):
                raise
        single = Kind("torch", "float32")
        value = self._call(single, point, args)
        self.kind, self.settled = single, True
        return value

    def _widened(self, value: Any, point: Any, args: tuple[Any, ...]) -> Any:
        """A function that answers float32 with float64 works in float64, and is given that."""
        dtypes = {str(getattr(leaf, "dtype", "")) for leaf in leaves(value)}
        if self.kind.dtype == "float32" and "torch.float64" in dtypes:
            double = self.kind._replace(dtype="float64")
            with suppress(RuntimeError):
                value, self.kind = self._call(double, point, args), double
        return value

    def _kinds(self) -> list[Kind]:
        others = [
            Kind(library, dtype, self.kind.device)
            for library in ("torch", "jax")
            if library in sys.modules
            for dtype in ("float64", "float32")
        ]
        return list(dict.fromkeys([self.kind, *others[:2], NUMPY, *others]))

    def _call(self, kind: Kind, point: Any, args: tuple[Any, ...]) -> Any:
        return self.function(
            kind.convert(point), *(kind.convert(args) if self.every_argument else args)
        )


def _is_about_arrays(error: Exception) -> bool:
    """Whether another kind of array might have been accepted."""
    words = ("tensor", "ndarray", "numpy", "dtype", "float32", "float64", "double")
    return isinstance(error, TypeError | AttributeError) or any(
        word in str(error).lower() for word in words
    )
