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
