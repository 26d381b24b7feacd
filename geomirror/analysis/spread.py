"""Independent calls, spread over joblib's workers."""

import operator
from collections.abc import Callable, Collection
from functools import partial
from numbers import Integral
from typing import TypeVar

from geomirror.calculus.workers import in_same_precision
from geomirror.errors import ArgumentError
from geomirror.solve.progress import shown

T = TypeVar("T")


def check_jobs(n_jobs: int | None) -> None:
    """Refuse a number of workers that joblib would."""
    if n_jobs == 0 or not isinstance(n_jobs, Integral | None):
        raise ArgumentError(f"n_jobs is {n_jobs!r}; it must be a number of workers, or -1 for all.")


def spread(calls: Collection[Callable[[], T]], n_jobs: int | None, unit: str) -> list[T]:
    """What each call returns, in order. A progress bar counts them in `unit`."""
    # Here, to keep it out of the library's import time.
    from joblib import Parallel, delayed, wrap_non_picklable_objects

    try:
        parallel, wrap = Parallel(n_jobs, return_as="generator"), lambda call: call
    except ValueError:  # the multiprocessing backend neither streams results nor sends lambdas
        parallel, wrap = Parallel(n_jobs), partial(wrap_non_picklable_objects, keep_wrapper=False)
    finished = parallel(delayed(operator.call)(wrap(in_same_precision(call))) for call in calls)
    return list(shown(finished, len(calls), unit, None))
