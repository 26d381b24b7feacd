"""The file format of a `Result`.

Version 1 is a NumPy .npz archive without pickles. Its entry `geomirror` is a JSON text with the
format's `version` and the result's `fields` in order. A field that is an array stands there as
{"array": NAME}, for the entry NAME; any other stands as {"value": VALUE}.

Version 2 adds trees: {"list": [FIELD, …]}, {"tuple": [FIELD, …]} with "type" and "names" for a
named tuple, and {"dict": [[KEY, FIELD], …]}, where a key is a field too. A result without a tree
is written as version 1, so that older releases can open it.
"""

import json
import os
import secrets
import stat
import zipfile
from collections import namedtuple
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from geomirror.errors import ArgumentError, FileFormatError

File: TypeAlias = str | os.PathLike[str]

VERSION = 2
HEADER = "geomirror"


def write(path: File, fields: Mapping[str, Any]) -> None:
    """Write the file whole or not at all."""
    arrays: dict[str, Any] = {}
    described = {name: _describe(value, name, arrays) for name, value in fields.items()}
    plain = all(field.keys() <= {"array", "value"} for field in described.values())
    arrays[HEADER] = json.dumps({"version": 1 if plain else VERSION, "fields": described})
    with replacing(path) as file:
        np.savez(file, **arrays)


@contextmanager
def replacing(path: File) -> Iterator[BinaryIO]:
    """A draft to write to, which takes the place of `path` only once it is complete."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {str(target.parent)!r} to save in; create it.")
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file in it.")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    old = target.stat() if target.exists() else None
    # A draft that will replace a file is private until it has been given that file's access.
    opener = partial(os.open, mode=0o666 if old is None else 0o600)
    try:
        with open(draft, "xb", opener=opener) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if old is not None:
            _inherit_access(draft, old)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _describe(value: Any, name: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """A value as it stands in the header. Its arrays are added to `arrays`."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        # Some names belong to the header, or to the parameters of savez.
        reserved = name in (HEADER, "file", "allow_pickle") or not name.isidentifier()
        key = f"{len(arrays)}" if reserved else name
        arrays[key] = value
        return {"array": key}
    if isinstance(value, str | int | float | np.generic | None):
        return {"value": value.item() if isinstance(value, np.generic) else value}
    part = lambda entry: _describe(entry, f"{name}[…]", arrays)
    if isinstance(value, dict):
        return {"dict": [[part(key), part(entry)] for key, entry in value.items()]}
    if isinstance(value, list):
        return {"list": list(map(part, value))}
    if isinstance(value, tuple):
        names = getattr(value, "_fields", None)
        named = {"type": type(value).__name__, "names": names} if names else {}
        return {"tuple": list(map(part, value)), **named}
    raise ArgumentError(
        f"the field {name!r} is a {type(value).__name__}; only arrays, numbers, text and trees of "
        "them can be saved. Convert it, or remove it."
    )


def _rebuild(field: dict[str, Any], archive: Any) -> Any:
    part = partial(_rebuild, archive=archive)
    match field:
        case {"array": name}:
            return archive[name]
        case {"dict": pairs}:
            return {part(key): part(entry) for key, entry in pairs}
        case {"list": entries}:
            return list(map(part, entries))
        case {"tuple": entries, "type": kind, "names": names}:
            return namedtuple(kind, names)(*map(part, entries))
        case {"tuple": entries}:
            return tuple(map(part, entries))
    return field["value"]


def _inherit_access(draft: Path, old: os.stat_result) -> None:
    """Give the draft the mode of the file that it replaces, and its group and owner if allowed."""
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
        if draft.stat().st_gid != old.st_gid:  # another group must not gain the old one's rights
            mode &= ~stat.S_IRWXG
    with suppress(PermissionError):  # some file systems have no modes
        draft.chmod(mode)


def read(path: File) -> dict[str, Any]:
    """The fields of a file."""
    with Path(path).expanduser().open("rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a complete .npz archive")
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                if damaged := archive.zip.testzip():
                    raise ValueError(f"the checksum of {damaged} is wrong")
                header = json.loads(archive[HEADER].item())
                if header["version"] <= VERSION:
                    fields = header["fields"].items()
                    return {name: _rebuild(field, archive) for name, field in fields}
        except MemoryError:
            raise
        except Exception as error:  # zipfile, zlib, NumPy and json each have their own
            raise FileFormatError(
                f"{path} is damaged, or was not written by Result.save ({error}). Restore it "
                "from a copy, or repeat the run."
            ) from error
    raise FileFormatError(
        f"{path} has format version {header['version']}, and this geomirror reads up to "
        f"{VERSION}. Upgrade geomirror."
    )
