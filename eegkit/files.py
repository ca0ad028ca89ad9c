"""Finding the kit's own files, and writing users' files safely."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from .errors import EEGKitError

PathLike = str | os.PathLike[str]
FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def bundled(name: str) -> Path:
    """The ``notebooks`` or ``data`` folder: in a checkout beside the package, in a wheel inside it."""
    package = Path(__file__).parent
    inside = package / "_bundled" / name
    return inside if inside.is_dir() else package.parent / name


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block ends well."""
    target = Path(path).absolute()
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex[:8]}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise EEGKitError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(text.encode())


def csv_text(table: pd.DataFrame, separator: str = ",") -> str:
    """A table as CSV in which no text cell is a live formula.

    >>> csv_text(pd.DataFrame({"name": ["=1+1"], "value": [-2]})).split()
    ['name,value', "'=1+1,-2"]
    """
    inert = table.astype(object).map(_inert).rename(columns=_inert)
    return inert.to_csv(index=False, sep=separator, lineterminator="\n")


def _inert(cell: object) -> object:
    if isinstance(cell, str) and FORMULA_START.match(cell) and not re.fullmatch(r"[-+]?[\d.]+", cell):
        return "'" + cell
    return cell
