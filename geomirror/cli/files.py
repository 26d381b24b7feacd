"""--output: a file in the format that its extension says, written whole or not at all."""

import csv
import io
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import geomirror as gm
from geomirror.analysis.comparison import COSTS
from geomirror.cli.output import to_json
from geomirror.errors import ArgumentError
from geomirror.points import Layout
from geomirror.solve.storage import replacing

FORMATS = (".csv", ".json", ".npz")
RUN_COLUMNS = ("iteration", "fun")
# Those of `Comparison.to_frame`, which needs pandas.
COMPARISON_COLUMNS = (
    "method",
    "step",
    "iterations",
    "error",
    "path_error",
    *COSTS,
    "order",
    "exact",
)


def extension(path: str) -> str:
    """The extension, in lower case."""
    return Path(path.strip()).suffix.lower()


def check_writable(path: str, flag: str) -> None:
    """Refuse, before any work is done, a file that could not be written after it."""
    try:
        target = Path(path).expanduser().resolve()
        if path.endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
            raise OSError(0, "it is not a plain file")
        tempfile.TemporaryFile(dir=target.parent).close()
    except (OSError, RuntimeError) as error:  # the latter for ~nobody, or a loop of links
        cause = getattr(error, "strerror", error)
        raise ArgumentError(
            f"{flag} is {path!r}; it must name a file in a folder you can write to ({cause})."
        ) from None


def check_output(path: str, *, archive_otherwise: bool) -> None:
    """Check --output. With `archive_otherwise`, any other extension stands for .npz."""
    check_writable(path, "--output")
    if extension(path) in FORMATS:
        return
    choices = f"end it in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}"
    if not archive_otherwise:
        raise ArgumentError(f"--output is {path!r}; {choices}.")
    if extension(path):
        message = f"{path} will be an .npz archive; to choose the format, {choices}."
        print(f"geomirror: {message}", file=sys.stderr)


def check_columns(path: str, columns: list[str]) -> None:
    """Refuse a run's table in which two columns would have one name."""
    if extension(path) == ".csv" and (taken := [name for name in RUN_COLUMNS if name in columns]):
        raise ArgumentError(f"the table has a column {taken[0]} of its own; rename it in --vars.")


def save_result(
    path: str, result: gm.Result, extra: Mapping[str, Any], layout: Layout, columns: list[str]
) -> None:
    """Write a run. A table needs its path, and has a row for each iterate."""
    if extension(path) == ".csv":
        iterates = enumerate(zip(result.history, layout.rows(result.path), strict=True))
        rows = ([k, float(fun), *x.tolist()] for k, (fun, x) in iterates)
        _write_table(path, [*RUN_COLUMNS, *columns], rows)
    elif extension(path) == ".json":
        _write_json(path, {**result, **extra})
    else:
        gm.Result(result | {name: np.array(each) for name, each in extra.items()}).save(path)


def save_comparison(path: str, fields: Mapping[str, Any]) -> None:
    """Write a comparison. A table has a row for each method and step size."""
    if extension(path) == ".csv":
        _write_table(path, COMPARISON_COLUMNS, _comparison_rows(fields))
    elif extension(path) == ".json":
        _write_json(path, fields)
    else:
        with replacing(path) as file:
            np.savez(file, **_entries(fields))


def _comparison_rows(fields: Mapping[str, Any]) -> Iterator[list[Any]]:
    for name, costs in fields["costs"].items():
        columns = [fields[each][name] for each in ("iterations", "errors", "path_errors")]
        for row in zip(fields["steps"], *columns, *(costs[each] for each in COSTS), strict=True):
            yield [name, *row, fields["orders"][name], fields["exact"][name]]


def _entries(fields: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested fields as arrays with names such as errors/Mirrorless."""
    entries: dict[str, Any] = {}
    for name, each in fields.items():
        nested = isinstance(each, Mapping)
        entries |= _entries(each, f"{prefix}{name}/") if nested else {prefix + name: each}
    return entries


def _write_json(path: str, fields: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(f"{to_json(fields)}\n".encode())


def _write_table(path: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        table = csv.writer(text, lineterminator="\n")
        table.writerow(header)
        table.writerows(rows)
        text.detach()  # flushes, and leaves the file open for `replacing` to finish
