"""Derivatives by PyTorch's autograd, which leaves the `grad` of the user's tensors alone."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
import torch

from geomirror.arrays import Array, floats
from geomirror.calculus.backend import Backend, Linearization
from geomirror.tensors import leaves


class Torch(Backend):
    """Forward mode is the transpose of reverse mode, which more operations have."""

    name = "PyTorch"

    def jacobian(self, w: Array, *args: Any) -> tuple[Array, Array]:
        with _recording():
            x, y = self._record(w, args)
            if y.numel() > w.size:
                with suppress(RuntimeError):  # an operation may have no second derivative
                    return floats(y), _rows(*_transposed(x, y)).T
            return floats(y), _rows(x, y)

    def linearize(self, w: Array, *args: Any) -> Linearization:
        with _recording():
            x, y = self._record(w, args)
        transposed = cache(lambda: _transposed(x, y))

        def push(v: Array) -> Array:
            with _recording():
                return _product(*transposed(), v)

        return Linearization(floats(y), push, lambda u: _product(x, y, u))

    def gradient(self, w: Any) -> Any:
        return torch.autograd.grad(self.function(w).sum(), w, create_graph=True)[0]

    def _record(self, w: Array, args: tuple[Any, ...]) -> tuple[Any, Any]:
        x = torch.tensor(w, requires_grad=True)
        value = self.function(x.clone(), *args)  # a clone may be written to
        y = torch.cat([torch.as_tensor(leaf).reshape(-1) for leaf in leaves(value)])
        if not y.requires_grad:
            raise NotImplementedError("its value is detached from its argument")
        return x, y


@contextmanager
def _recording() -> Iterator[None]:
    with torch.inference_mode(False), torch.enable_grad():
        yield


def _product(x: Any, y: Any, u: Array) -> Array:
    weights = torch.tensor(u, dtype=y.dtype, device=y.device)
    return floats(torch.autograd.grad(y, x, weights, retain_graph=True)[0]).copy()


def _transposed(x: Any, y: Any) -> tuple[Any, Any]:
    """u and Jᵀu, whose Jacobian is Jᵀ."""
    u = torch.zeros_like(y, requires_grad=True)
    return u, torch.autograd.grad(y, x, u, create_graph=True)[0]


def _rows(x: Any, y: Any) -> Array:
    if y.numel() > 1:
        with suppress(RuntimeError):  # an operation may have no rule for batches
            basis = torch.eye(y.numel(), dtype=y.dtype, device=y.device)
            rows = torch.autograd.grad(y, x, basis, retain_graph=True, is_grads_batched=True)
            return floats(rows[0])
    return np.array([_product(x, y, row) for row in np.eye(y.numel())])
