"""The ways in which input can be refused and a run can end."""

import importlib
import warnings
from enum import IntEnum
from inspect import currentframe
from types import ModuleType

from numpy.linalg import LinAlgError

# Whatever cannot backtrack takes this advice out of its messages.
OR_BACKTRACK = ", or use backtracking (step=None)"
SHORTEN = f" Shorten the step{OR_BACKTRACK}."


class Status(IntEnum):
    """Why a run ended. The message that goes with it gives the particulars."""

    CONVERGED = 0
    MAXITER = 1
    LEFT_DOMAIN = 2
    NOT_FINITE = 3
    BAD_METRIC = 4
    STEP_FAILED = 5
    STOPPED = 6


class GeomirrorError(ValueError):
    """The base of every error that geomirror raises."""


class ArgumentError(GeomirrorError):
    """An argument has the wrong type, shape or range."""


class ShapeError(ArgumentError):
    """A point is not laid out as its domain, or another point, requires."""


class DomainError(GeomirrorError):
    """A point is outside its domain, or a domain is unusable."""


class ObjectiveError(GeomirrorError):
    """The objective or its gradient returned something unusable."""


class MetricError(GeomirrorError):
    """H(w) is not a finite, symmetric matrix of the right shape."""


class NotSymmetricError(MetricError):
    """H(w) differs from its transpose."""


class NotPositiveDefiniteError(MetricError):
    """H(w) has an eigenvalue that is not positive."""


class SingularMetricError(NotPositiveDefiniteError):
    """H(w) is semidefinite, but has an eigenvalue that is 0 to within rounding."""


class NoDualError(GeomirrorError):
    """The method needs a mirror map, and the metric has none."""


class LimitError(GeomirrorError):
    """The request is larger than a stated limit."""


class FileFormatError(GeomirrorError):
    """A saved file is damaged, or newer than this library."""


class MissingExtraError(GeomirrorError, ImportError):
    """An optional dependency is not installed."""


class StepError(GeomirrorError):
    """A step could not be taken; `status` says why.

    With `too_long`, a shorter step is the remedy, and the message says so.
    """

    def __init__(
        self, message: str, status: Status = Status.STEP_FAILED, *, too_long: bool = False
    ) -> None:
        super().__init__(message + SHORTEN * too_long)
        self.status = status


class GeomirrorWarning(UserWarning):
    """The work went on, but not in the way that was asked for."""


def is_too_far(error: Exception) -> bool:
    """Whether an exception at a trial point means only that the trial went too far."""
    if isinstance(error, ArithmeticError | LinAlgError):
        return True
    # The math module has no exception class of its own; from Python 3.14 it says "expected a…".
    phrases = ("math domain error", "expected a positive", "expected a nonnegative",
               "expected a number in range", "expected a finite input")  # fmt: skip
    return type(error) is ValueError and str(error).startswith(phrases)


def warn(message: str) -> None:
    """Issue a `GeomirrorWarning` at the line of the user's code that led to it."""
    frame, level = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "geomirror":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeomirrorWarning, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module}, which could not be imported ({error}). Install "
            f'geomirror[{extra}]: in a clone of geomirror, run pip install ".[{extra}]"'
        ) from error
