"""Runs a command for as long as the process that asked for it lives, and notes how it ended.

Usage: tether.py PARENT_PID STATUS_FILE COMMAND...

custodian starts VASP in a session of its own, where it would outlive a killed worker, unseen from
other hosts. This file is run by path and imports nothing but the standard library.
"""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 5.0
_NOT_STARTED = 127


def main(parent: int, status_file: Path, command: list[str]) -> int:
    """Return the command's exit status, as a shell would report it."""
    status_file.unlink(missing_ok=True)
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: signals.append(number))
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError as error:
        print(error, file=sys.stderr)
        status = _NOT_STARTED
    else:
        status = _wait(process, parent)
    # A Fortran runtime or an MPI launcher turns SIGTERM into an exit status of its own choosing.
    status = 128 + signals[0] if status and signals else status
    status_file.write_text(f"{status}\n")
    return status


def _wait(process: subprocess.Popen[bytes], parent: int) -> int:
    while (status := process.poll()) is None:
        if os.getppid() != parent:
            _end_group(process)
        time.sleep(_POLL_SECONDS)
    return 128 - status if status < 0 else status


def _end_group(process: subprocess.Popen[bytes]) -> None:
    """SIGTERM first, so that a launcher can take its remote tasks with it. Does not return."""
    try:
        os.killpg(os.getpid(), signal.SIGTERM)
        process.wait(_GRACE_SECONDS)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:]))
