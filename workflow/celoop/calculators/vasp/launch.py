"""One run of VASP under custodian, and what to make of its end."""

import errno
import json
import logging
import os
import re
import shlex
import sys
import warnings
from copy import deepcopy
from pathlib import Path
from typing import Any

from atomate2.vasp.run import DEFAULT_HANDLERS, run_vasp
from custodian.custodian import CustodianError, ReturnCodeError, ValidationError
from custodian.vasp.handlers import KspacingMetalHandler, LargeSigmaHandler
from custodian.vasp.validators import VaspFilesValidator

from celoop.calculators.calculation import (
    Calculation,
    CalculationFailedError,
    CalculationInterruptedError,
    raise_if_external,
    require_disk_space,
    was_killed,
)
from celoop.calculators.vasp.command import require_programs, vasp_command
from celoop.support.errors import InputError
from celoop.support.progress import say

_STATUS_FILE = "exit_status"
_SECONDS_BETWEEN_CHECKS = 300
_CANNOT_EXECUTE = (126, 127)
# These would give some structures another smearing or mesh than the rest.
_UNEVEN_HANDLERS = (LargeSigmaHandler, KspacingMetalHandler)
_DISK_FULL = re.compile(r"no space left on device|disk quota exceeded", re.IGNORECASE)
_KILLED = re.compile(
    r"process killed \(SIGTERM\)|DUE TO (TIME LIMIT|PREEMPTION|NODE FAILURE)|\bCANCELLED AT\b"
    r"|oom[-_]kill|Out Of Memory|insufficient virtual memory|exited on signal (9|15)\b"
)


def launch(calculation: Calculation, folder: Path) -> str | None:
    """Run VASP in `folder`, the working directory. Return custodian's reason if it gave up."""
    settings = calculation.settings.vasp
    logging.getLogger("custodian").addHandler(logging.NullHandler())  # custodian.json has it all.
    try:
        with warnings.catch_warnings(action="ignore"):
            run_vasp(
                vasp_cmd=_tethered(calculation),
                max_errors=settings.max_errors,
                scratch_dir=None,
                handlers=[
                    deepcopy(h) for h in DEFAULT_HANDLERS if not isinstance(h, _UNEVEN_HANDLERS)
                ],
                validators=[VaspFilesValidator()],
                vasp_job_kwargs={"auto_gamma": False, "backup": False},
                custodian_kwargs={
                    "polling_time_step": settings.poll_seconds,
                    "monitor_freq": max(1, round(_SECONDS_BETWEEN_CHECKS / settings.poll_seconds)),
                },
            )
    except (ReturnCodeError, ValidationError):
        return None  # The output decides: VASP can crash while closing, with all its work done.
    except CustodianError:
        errors = ", ".join(corrected_errors(folder))
        return f"custodian gave up after these errors: {errors}"
    except InputError:
        raise
    except Exception as error:  # Handlers parse whatever a crash left behind.
        raise_if_external(error)
        say(f"{folder}: custodian stopped ({type(error).__name__}: {error})")
    return None


def failure(folder: Path, reason: str) -> Exception:
    """The error for a run that left no usable output: the structure's fault, or the machine's."""
    require_disk_space(folder)
    errors, output = _tail(folder / "std_err.txt"), _tail(folder / "vasp.out")
    status_text = _tail(folder / _STATUS_FILE).strip()
    status = int(status_text) if status_text else None
    last_words = " | ".join(line.strip() for line in (errors or output).strip().splitlines()[-3:])
    if _DISK_FULL.search(errors + output):
        return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))
    if status is None or was_killed(status) or (status and _KILLED.search(errors + output)):
        return CalculationInterruptedError(f"VASP was killed in {folder.name}")
    if status in _CANNOT_EXECUTE:
        return InputError(
            f"{folder}: VASP could not be started ({last_words}). Check calculator.vasp.command "
            "and resources.modules."
        )
    if status:
        reason = f"VASP exited with status {status} ({last_words[-300:]}); {reason}"
    return CalculationFailedError.from_output(folder, reason)


def corrected_errors(folder: Path) -> list[str]:
    """The errors that custodian met in a folder, each once."""
    errors = (error for entry in _corrections(folder) for error in entry.get("errors") or ())
    return list(dict.fromkeys(map(str, errors)))


def corrected_tags(folder: Path) -> dict[str, Any]:
    """The INCAR tags that custodian set in a folder."""
    tags: dict[str, Any] = {}
    for entry in _corrections(folder):
        for action in entry.get("actions") or ():
            if action.get("dict") == "INCAR":
                tags |= action["action"].get("_set", {})
    return tags


def _corrections(folder: Path) -> list[dict[str, Any]]:
    try:
        log = json.loads((folder / "custodian.json").read_bytes())
    except (FileNotFoundError, ValueError):
        return []
    return [entry for run in log for entry in run["corrections"]]


def _tethered(calculation: Calculation) -> str:
    command = vasp_command(
        calculation.settings.vasp.command,
        calculation.resources,
        calculation.root,
        "SLURM_JOB_ID" in os.environ,
    )
    require_programs(command)
    tether = Path(__file__).with_name("tether.py")
    return shlex.join(
        [sys.executable, "-IS", str(tether), str(os.getpid()), _STATUS_FILE, *command]
    )


def _tail(path: Path, size: int = 8000) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - size))
            return file.read().decode(errors="replace")
    except FileNotFoundError:
        return ""
