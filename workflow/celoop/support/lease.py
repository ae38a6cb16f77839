"""An exclusive claim that works on a shared file system and ends when its owner dies.

A lease is a folder holding one file, named by a random token, that describes the owner. Taking it
is one rename of a prepared folder, which succeeds only while the target is absent or empty. A dead
owner's file is removed by its unique name, so a slow contender can never remove a newer claim.
No file locks are used, since parallel file systems often lack them or keep them local to a node.
"""

import errno
import json
import os
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from celoop.support.processes import ProcessIdentity, end_marked_processes, marked_processes

EXPIRY_SECONDS = 180.0
_HEARTBEATS_PER_EXPIRY = 12


class Lease:
    """A claim on `path`.

    An owner on this host is looked up in the process table, so its death is seen at once. An owner
    elsewhere counts as dead once its heartbeat has been silent for `expiry` seconds.
    """

    def __init__(self, path: str | Path, expiry: float = EXPIRY_SECONDS) -> None:
        self.path = Path(path).absolute()
        self.expiry = expiry
        self._token = uuid.uuid4().hex
        self._released = threading.Event()

    def acquire(self) -> bool:
        """Take the lease unless a live owner has it. Does not wait."""
        for claim in self._claims():
            if self._describe(claim) is not None:
                return False
            claim.unlink(missing_ok=True)
        self._offer_claim()
        if not self.held():
            return False
        self._released = threading.Event()
        threading.Thread(target=self._beat, args=(self._released,), daemon=True).start()
        return True

    def release(self) -> None:
        """Give the lease up. Needs no free disk space, and does nothing if it is not held."""
        self._released.set()
        with suppress(OSError):
            (self.path / self._token).unlink()
            self.path.rmdir()

    def held(self) -> bool:
        """Whether this object owns the lease; a long silence can have cost it that."""
        return (self.path / self._token).exists()

    def holder(self) -> str | None:
        """Describe the live owner, or return None if there is none."""
        return next(filter(None, map(self._describe, self._claims())), None)

    @contextmanager
    def covering_children(self) -> Iterator[None]:
        """Make processes started in this block keep the lease alive if they outlive the owner."""
        os.environ[_marker(self._token)] = "1"
        try:
            yield
        finally:
            del os.environ[_marker(self._token)]

    def end_children(self) -> None:
        """End the processes started under `covering_children` that still run on this host."""
        end_marked_processes(_marker(self._token))

    def _claims(self) -> list[Path]:
        try:
            return list(self.path.iterdir())
        except FileNotFoundError:
            return []

    def _offer_claim(self) -> None:
        staged = self.path.with_name(f".{self.path.name}.{self._token}.tmp")
        record = {
            "version": 1,
            "process": asdict(ProcessIdentity.current()),
            "slurm_job": os.environ.get("SLURM_JOB_ID"),
            "since": time.strftime("%Y-%m-%d %H:%M:%S"),
            "path": str(self.path),
        }
        try:
            staged.mkdir(parents=True)
            (staged / self._token).write_text(json.dumps(record))
            staged.rename(self.path)
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
        finally:
            shutil.rmtree(staged, ignore_errors=True)

    def _beat(self, released: threading.Event) -> None:
        while not released.wait(self.expiry / _HEARTBEATS_PER_EXPIRY):
            with suppress(OSError):  # A file server that is away for a moment is tried again.
                os.utime(self.path / self._token)

    def _describe(self, claim: Path) -> str | None:
        try:
            # Opening the file, unlike a bare stat, makes NFS fetch fresh attributes.
            with claim.open() as file:
                heartbeat = os.fstat(file.fileno()).st_mtime
                record = json.load(file)
            owner = ProcessIdentity(**record["process"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None  # Claims appear whole, so a damaged one was left by a power cut.
        if _is_copy(claim, Path(record["path"]) / claim.name):
            return None
        job = f", Slurm job {record['slurm_job']}" if record["slurm_job"] else ""
        description = f"process {owner.pid} on {owner.host}{job}, since {record['since']}"
        alive = owner.is_alive()
        if alive is None:
            left = self.expiry - (self._file_system_time() - heartbeat)
            return f"{description}; lapses in {left:.0f} s if it has died" if left > 0 else None
        if alive:
            return description
        children = marked_processes(_marker(claim.name))
        return f"process {children[0].pid}, left running by {description}" if children else None

    def _file_system_time(self) -> float:
        """Read the clock that stamps the heartbeats, which need not agree with this host's."""
        try:
            with tempfile.TemporaryFile(dir=self.path.parent) as probe:
                return os.fstat(probe.fileno()).st_mtime
        except OSError:
            return time.time()


def _marker(token: str) -> str:
    return f"CELOOP_LEASE_{token}"


def _is_copy(claim: Path, original: Path) -> bool:
    """Whether the claim came along when a folder in use was copied."""
    try:
        return not claim.samefile(original)
    except OSError:
        return False
