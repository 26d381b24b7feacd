"""Metrics on products, equalities, trees and curved sets. Each module here lists `CASES`."""

import importlib
import pkgutil
from typing import Any, NamedTuple

import autograd.numpy as anp

import geomirror as gm


def vector(point):
    """`gm.flatten`, in a form that autograd can follow."""
    if isinstance(point, dict):
        return anp.concatenate([vector(point[key]) for key in sorted(point)])
    if isinstance(point, list | tuple):
        return anp.concatenate([vector(part) for part in point])
    return anp.ravel(point)


class Case(NamedTuple):
    """A start, a nearby interior minimizer, and what `check_hessian` must say: None to refuse."""

    metric: gm.Metric
    x0: Any
    minimizer: Any
    verdict: str | None = "hessian"

    def fun(self, w):
        return anp.sum((vector(w) - vector(self.minimizer)) ** 2) / 2

    def jac(self, w):
        target, restore = gm.flatten(self.minimizer)
        return restore(vector(w) - target)


def all_cases():
    modules = (f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
    return {k: v for name in modules for k, v in importlib.import_module(name).CASES.items()}
