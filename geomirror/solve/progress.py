"""Progress bars."""

import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")

DELAY = 2.0


def shown(items: Iterable[T], total: int, unit: str, progress: bool | None) -> Iterable[T]:
    """`items` with a bar: always, never, or for None, after two seconds on a terminal."""
    if not (progress or (progress is None and sys.stderr and sys.stderr.isatty())):
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, delay=0 if progress else DELAY, leave=bool(progress))
