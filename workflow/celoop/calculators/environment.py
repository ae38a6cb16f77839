"""The environment in which a calculation's programs run."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from celoop.calculators.settings import ResourceSettings
from celoop.support.errors import InputError

_START_OF_LISTING = b"\0celoop\0"


@contextmanager
def job_environment(resources: ResourceSettings) -> Iterator[None]:
    """Load the modules and set the threads, for the programs started in this block.

    Snakemake's own `envmodules` would also swap the Python that runs celoop for the modules'.
    """
    before = dict(os.environ)
    try:
        os.environ.update(_module_environment(resources.modules))
        os.environ["OMP_NUM_THREADS"] = str(resources.cpus_per_task)
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _module_environment(modules: Sequence[str]) -> dict[str, str]:
    if not modules:
        return {}
    script = f"module load {shlex.join(modules)} >&2 && printf '\\0celoop\\0' && env -0"
    # `module` is a shell function, which only a login shell has unless it has been exported.
    exported = any(name.startswith("BASH_FUNC_module") for name in os.environ)
    shell = subprocess.run(
        ["bash", "-c" if exported else "-lc", script], capture_output=True, stdin=subprocess.DEVNULL
    )
    if shell.returncode:
        message = " ".join(shell.stderr.decode(errors="replace").split())[-400:]
        raise InputError(f"resources.modules: `module load {' '.join(modules)}` failed: {message}")
    entries = os.fsdecode(shell.stdout.partition(_START_OF_LISTING)[2]).split("\0")
    return dict(entry.split("=", 1) for entry in entries if "=" in entry)
