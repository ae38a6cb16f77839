"""The results of finished tasks: a file for each round, and a line in it for each task.

A line holds a key, a checksum and JSON. One that was cut short or damaged counts as not there.
"""

import json
import os
from base64 import b64decode, b64encode
from pathlib import Path
from typing import Any, BinaryIO
from zlib import crc32

import numpy as np


class TaskStore:
    """Encoded results by key, in `folder`, or in memory if that is None."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._texts: dict[str, bytes] = {}
        self._places: dict[str, tuple[Path, int]] = {}
        self._stream: BinaryIO | None = None
        for file in sorted(folder.glob("*.tasks")) if folder else []:
            with file.open("rb") as stream:
                for line in stream:
                    key = line.partition(b" ")[0].decode(errors="replace")
                    if _checked(key, line):
                        self._places[key] = file, stream.tell() - len(line)

    def get(self, key: str) -> bytes:
        """Return the text stored under a key, which is empty if there is none."""
        if key not in self._places:
            return self._texts.get(key, b"")
        file, offset = self._places[key]
        with file.open("rb") as stream:
            stream.seek(offset)
            return _checked(key, stream.readline())

    def put(self, key: str, text: bytes) -> None:
        """Store a text, so that it survives the death of this process."""
        if self.folder is None:
            self._texts[key] = text
            return
        if self._stream is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._stream = (self.folder / f"{key}.tasks").open("ab")
        line = _heading(key, text) + text
        # The break comes first, to end any line that a killed process left unfinished.
        self._stream.write(b"\n" + line)
        self._stream.flush()
        self._places[key] = Path(self._stream.name), self._stream.tell() - len(line)

    def close(self) -> None:
        """Force this round's file onto the disk. The next result starts another."""
        stream, self._stream = self._stream, None
        if stream:
            with stream:
                os.fsync(stream.fileno())


def encode(value: Any) -> bytes:
    """Return plain data and arrays as one line of JSON, exact to the last bit."""
    return json.dumps(value, default=_packed, separators=(",", ":")).encode()


def decode(text: bytes) -> Any:
    """Return what `encode` was given, with lists for tuples."""
    return json.loads(text, object_hook=_unpacked)


def _heading(key: str, text: bytes) -> bytes:
    return f"{key} {crc32(text):08x} ".encode()


def _checked(key: str, line: bytes) -> bytes:
    text = line.rstrip(b"\n").split(b" ", 2)[-1]
    return text if line.startswith(_heading(key, text)) else b""


def _packed(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray) or value.dtype.hasobject:
        raise TypeError(f"A task cannot return {value!r}: it is not plain data.")
    return {"ndarray": [value.dtype.str, value.shape, b64encode(value.tobytes()).decode()]}


def _unpacked(mapping: dict[str, Any]) -> Any:
    if "ndarray" not in mapping:
        return mapping
    dtype, shape, content = mapping["ndarray"]
    return np.frombuffer(b64decode(content), dtype).reshape(shape).copy()
