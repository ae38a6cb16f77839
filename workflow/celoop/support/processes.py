"""Telling whether a process of this machine is still the one it was."""

import os
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_GRACE_SECONDS = 5.0


@dataclass(frozen=True)
class ProcessIdentity:
    """A process, named so that neither a reboot nor a reused pid can impersonate it."""

    host: str
    boot: str
    pid_namespace: str
    pid: int
    started: str

    @classmethod
    def current(cls) -> "ProcessIdentity":
        """Identify the calling process."""
        boot = namespace = ""
        with suppress(OSError):  # Only Linux has these.
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            namespace = str(Path("/proc/self/ns/pid").readlink())
        return cls(socket.gethostname(), boot, namespace, os.getpid(), _start_time(os.getpid()))

    def is_alive(self) -> bool | None:
        """Whether the process runs, or None if that cannot be seen from here."""
        here = ProcessIdentity.current()
        if self.host != here.host:
            return None
        if self.boot != here.boot:
            return False
        if self.pid_namespace != here.pid_namespace:
            return None
        try:
            os.kill(self.pid, 0)
            if psutil.Process(self.pid).status() in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD):
                return False
            return _start_time(self.pid) == self.started
        except (ProcessLookupError, psutil.NoSuchProcess):
            return False
        except (PermissionError, psutil.AccessDenied):
            return None


def marked_processes(variable: str) -> list[psutil.Process]:
    """The live processes, other than this one, that have `variable` in their environment."""
    marked = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid() and variable in process.environ():
                marked.append(process)
    return marked


def end_marked_processes(variable: str) -> None:
    """Ask the marked processes to end, and kill those that will not."""
    for stop in (psutil.Process.terminate, psutil.Process.kill):
        for process in marked_processes(variable):
            with suppress(psutil.Error):
                stop(process)
        deadline = time.monotonic() + _GRACE_SECONDS
        while marked_processes(variable) and time.monotonic() < deadline:
            time.sleep(0.05)


def _start_time(pid: int) -> str:
    try:
        # Ticks since boot: unlike a date, they survive a correction of the clock.
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[19].decode()
    except OSError:
        return str(psutil.Process(pid).create_time())
