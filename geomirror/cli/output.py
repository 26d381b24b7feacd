"""Printing, for people and for scripts."""

import codecs
import io
import json
import math
import sys
import unicodedata
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import numpy as np

from geomirror.cli.formula.vocabulary import spelling

_SPELLINGS = {"∇": "grad ", "−": "-", "≤": "<=", "≥": ">=", "⟨": "<",
              "⟩": ">", "ᵀ": "^T", "²": "^2", "‖": "||"}  # fmt: skip


def tolerate_any_terminal() -> None:
    """Spell out the symbols that the terminal's encoding lacks."""
    codecs.register_error("geomirror", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="geomirror")


def emit(options: Namespace, text: str, fields: Mapping[str, Any]) -> None:
    """Print `text`, or with --json, `fields`."""
    print(to_json(fields) if options.json else text, file=options.out, flush=True)


def to_json(fields: Mapping[str, Any]) -> str:
    """Strict JSON, with null for a number that is not finite."""
    return json.dumps(_plain(fields), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    symbol = error.object[error.start]
    nearest = unicodedata.normalize("NFKD", spelling(symbol)).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(symbol, nearest or "?"), error.start + 1
