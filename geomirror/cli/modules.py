"""Objects named as `file.py:name`."""

import re
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from geomirror.errors import ArgumentError

_REFERENCE = re.compile(r"(?P<path>.+\.py)(?::(?P<name>[^:/\\]*))?", re.IGNORECASE | re.DOTALL)
# Modules get names of their own, so that a user's model.py or numpy.py replaces nothing.
_PREFIX = "_geomirror_user_"
_DATA = re.compile(
    r"(.+\.(?:csv|tsv|txt|dat|np[yz]|json|xlsx?|mat|parquet|h5|hdf5|pkl))(?:\.gz)?(?::\w*)?",
    re.IGNORECASE,
)
# For what was expected: the last line of a model.py, and how to pass it.
_USES = {
    "function": ("loss = lambda w: np.sum((data[:, :-1] @ w - data[:, -1]) ** 2)", "loss"),
    "metric": ("metric = lambda w: data.T @ data", "metric"),
    "numbers": ("values = data", "values"),
}


def is_reference(text: str) -> bool:
    """Whether `text` names a Python file."""
    return _REFERENCE.fullmatch(text.strip()) is not None


def load_reference(text: str) -> Any:
    """Run the file once, with imports from beside it, and return the named object."""
    match = _REFERENCE.fullmatch(text.strip())
    assert match is not None
    path, name = Path(match["path"]).expanduser(), (match["name"] or "").strip()
    if not path.is_file():
        raise ArgumentError(f"there is no file {str(path)!r}; check the path.")
    module = _run(path.resolve())
    if not hasattr(module, name):
        names = ", ".join(key for key in vars(module) if not key.startswith("_")) or "nothing"
        asked = f"{path} has no {name!r}" if name else f"say what to use from {path}"
        raise ArgumentError(f"{asked}, as {path}:name. It defines {names}.")
    return getattr(module, name)


def refuse_data(text: str, role: str) -> None:
    """Show how to load a data file, if `text` names one. Only the user knows what it means."""
    if not (match := _DATA.fullmatch(text.strip())):
        return
    path, (line, name) = match[0] if text.strip().endswith(".gz") else match[1], _USES[role]
    kind, advice = Path(match[1]).suffix.lower(), "Add skiprows=1 if it has a header."
    if kind == ".npy":
        load, advice = f"np.load({path!r})", ""
    elif kind == ".npz":
        load, advice = f"np.load({path!r})['arr_0']", "Put your array's name for arr_0."
    elif kind in (".tsv", ".txt", ".dat"):
        load = f"np.loadtxt({path!r}, encoding='utf-8-sig')"
    else:
        if kind != ".csv":
            path, advice = str(Path(path).with_suffix(".csv")), f"Save it as CSV first. {advice}"
        load = f"np.loadtxt({path!r}, delimiter=',', encoding='utf-8-sig')"
    raise ArgumentError(
        f"{text.strip()} is a data file. Load it in a model.py like this one, and pass "
        f"model.py:{name} in its place. {advice}".strip()
        + f"\n  import autograd.numpy as np\n  data = {load}\n  {line}"
    )


def blame(error: BaseException) -> str | None:
    """One line that places an exception in a user's file, if it passed through one."""
    places = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").startswith(_PREFIX)
    ]
    return f"{places[-1]}: {type(error).__name__}: {error}" if places else None


@cache
def _run(path: Path) -> ModuleType:
    data = path.read_bytes()
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):  # as PowerShell's > writes it
        data = data.decode("utf-16", "replace").encode()
    try:
        code = compile(data, str(path), "exec")
    except (SyntaxError, ValueError) as error:
        raise ArgumentError(f"{path} is not valid Python in UTF-8: {error}.") from None
    name = _PREFIX + re.sub(r"\W", "_", str(path))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    sys.path.insert(0, str(path.parent))
    exec(code, vars(module))
    return module
