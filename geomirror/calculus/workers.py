"""Carrying the user's choice of precision to another process, which starts without it."""

import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from typing import Any


def in_same_precision(call: Callable[[], Any]) -> Callable[[], Any]:
    """`call`, for a worker, in float64 if JAX or PyTorch has been switched to that here."""
    jax, torch = sys.modules.get("jax"), sys.modules.get("torch")
    doubles = (
        bool(jax and jax.config.jax_enable_x64),
        bool(torch and torch.get_default_dtype() == torch.float64),
    )
    return _Doubled(call, *doubles) if any(doubles) else call


class _Doubled:
    """A call that is unpickled only once the precision is set, or JAX would round its data."""

    def __init__(self, call: Callable[[], Any], jax: bool, torch: bool) -> None:
        self.call, self.jax, self.torch = call, jax, torch

    def __reduce__(self) -> tuple[Any, ...]:
        from joblib import wrap_non_picklable_objects

        packed = pickle.dumps(wrap_non_picklable_objects(self.call, keep_wrapper=False))
        return _Doubled, (partial(_unpack_and_call, packed), self.jax, self.torch)

    def __call__(self) -> Any:
        with ExitStack() as stack:
            if self.jax:
                stack.enter_context(import_module("jax").enable_x64(True))
            if self.torch:
                torch = import_module("torch")
                stack.callback(torch.set_default_dtype, torch.get_default_dtype())
                torch.set_default_dtype(torch.float64)
            return self.call()


def _unpack_and_call(packed: bytes) -> Any:
    return pickle.loads(packed)()
