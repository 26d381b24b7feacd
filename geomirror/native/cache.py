"""Numba's disk cache, made safe to lose: what cannot be read is compiled again."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from geomirror.arrays import Function


class _Checksummed(CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code still unpickles, and would then crash the process or miscompute."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        payload = dumps(super().reduce(compiled))
        return hashlib.sha256(payload).digest(), payload

    def rebuild(self, context: Any, entry: tuple[bytes, bytes]) -> Any:
        digest, payload = entry
        if hashlib.sha256(payload).digest() != digest:
            raise ValueError("the cached code is damaged")
        return super().rebuild(context, pickle.loads(payload))


class _Cache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that may not be replaced
            super().save_overload(signature, compiled)


def cached(function: Function) -> Function:
    """`function` compiled by Numba, and kept on disk if there is a folder to write to."""
    dispatcher = njit(error_model="numpy")(function)
    with suppress(RuntimeError):
        vars(dispatcher)["_cache"] = _Cache(function)  # Numba has no argument for this
    return dispatcher
