"""Stored files: written whole or not at all, and stamped with their kind and format version."""

import csv
import io
import json
import os
import secrets
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from celoop.support.errors import InputError

FORMAT_VERSION = 1
# A file takes its kind's newer version only if it holds what older readers would misread.
NEWER_FORMATS = {"model": 2}

PathLike = str | os.PathLike[str]


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write under a temporary name, then rename, so that no reader sees a partial file."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("wb") as stream:
            stream.write(content)
            stream.flush()
            # Without this, a node that loses power can leave the new name on an empty file.
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def update_text(path: PathLike, text: str) -> bool:
    """Write unless the file already says this, which keeps its date. True if written."""
    if Path(path).is_file() and Path(path).read_bytes() == text.encode():
        return False
    write_text(path, text)
    return True


def json_text(kind: str, payload: Mapping[str, Any], indent: int | None = None) -> str:
    """The text of a stored JSON file. NumPy values are converted; NaN is refused."""
    document = {"format": f"celoop.{kind}", "format_version": FORMAT_VERSION, **payload}
    return json.dumps(document, indent=indent, allow_nan=False, default=_plain) + "\n"


def write_json(
    path: PathLike, kind: str, payload: Mapping[str, Any], indent: int | None = None
) -> None:
    """Store a mapping as JSON of the given kind."""
    write_text(path, json_text(kind, payload, indent))


def read_json(path: PathLike, kind: str) -> dict[str, Any]:
    """The payload of a file from `write_json`."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except ValueError as error:
        place = f": see line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{path}: is not whole JSON{place}.") from error
    if not isinstance(document, dict):
        raise InputError(f"{path}: is not a celoop {kind} file.")
    _check_stamp(path, kind, document.pop("format", None), document.pop("format_version", None))
    return document


def write_npz(path: PathLike, kind: str, arrays: Mapping[str, Any]) -> None:
    """Store arrays of numbers or strings as NPZ of the given kind."""
    import numpy as np

    stamp: dict[str, Any] = {"format": f"celoop.{kind}", "format_version": FORMAT_VERSION}
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **stamp, **arrays)
    write_bytes(path, buffer.getvalue())


def read_npz(path: PathLike, kind: str) -> dict[str, Any]:
    """The arrays of a file from `write_npz`."""
    from zipfile import BadZipFile

    import numpy as np

    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise InputError(f"{path}: cannot be read as NPZ: it is missing or damaged.") from error
    _check_stamp(path, kind, str(arrays.pop("format", "")), int(arrays.pop("format_version", 0)))
    return arrays


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which None is empty and no text can act as a spreadsheet formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_inert(value) for value in row] for row in rows)
    return buffer.getvalue()


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write `csv_text` atomically."""
    write_text(path, csv_text(columns, rows))


def _check_stamp(path: PathLike, kind: str, found: object, version: object) -> None:
    if found != f"celoop.{kind}" or not isinstance(version, int):
        raise InputError(f"{path}: is not a celoop {kind} file.")
    if version > (newest := NEWER_FORMATS.get(kind, FORMAT_VERSION)):
        raise InputError(
            f"{path}: has format version {version}, and this celoop reads up to "
            f"{newest}. Upgrade celoop."
        )


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")


def _inert(value: Any) -> Any:
    if not isinstance(value, str) or not value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return value
    try:
        float(value)
    except ValueError:
        return "'" + value
    return value
