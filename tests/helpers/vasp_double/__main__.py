"""A stand-in for the VASP executable. Its energies mean nothing.

Usage: python vasp_double CONTROL_FOLDER

It logs what it does to calls.log in that folder, and misbehaves as faults.json says: a list of
{"match": regular expression on "<id> <formula> <step>", "mode": ..., "times": ...}.
"""

import fcntl
import json
import os
import re
import signal
import sys
import time
from pathlib import Path

import formats
from model import Cell, energy

CONTROL = Path(sys.argv[1])
CALCULATION, STEP = Path.cwd().parts[-2:]
RANK = int(os.environ.get("OMPI_COMM_WORLD_RANK") or os.environ.get("SLURM_PROCID") or 0)
RANKS = int(os.environ.get("OMPI_COMM_WORLD_SIZE") or os.environ.get("SLURM_STEP_NUM_TASKS") or 1)
IONIC_STEPS = 3
LARGEST_FILLER_BYTES = 32 << 20
LONGEST_WAIT_SECONDS = 600


def log(event, **details):
    entry = {"event": event, "id": CALCULATION, "step": STEP, "pid": os.getpid(), "ranks": RANKS}
    entry |= {"job": os.environ.get("SLURM_JOB_ID"), **details}
    with (CONTROL / "calls.log").open("a") as file:
        file.write(json.dumps(entry) + "\n")


def read_incar():
    incar = {}
    for line in Path("INCAR").read_text().splitlines():
        tag, _, text = line.partition("=")
        values = []
        for word in text.split():
            *repeats, value = word.split("*")
            values += [_typed(value)] * (int(repeats[0]) if repeats else 1)
        tag = tag.strip()
        incar[tag] = values if tag in ("MAGMOM", "LDAUL", "LDAUU", "LDAUJ") else values[0]
    return incar


def _typed(word):
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return {"True": True, "False": False}.get(word, word)


def potential_titles():
    if Path("POTCAR").exists():
        return re.findall(r"TITEL *= *(.*\S)", Path("POTCAR").read_text())
    return [f"PAW_PBE {name} 01Jan2000" for name in Path("POTCAR.spec").read_text().split()]


def claim_fault(cell):
    path = CONTROL / "faults.json"
    for fault in json.loads(path.read_text()) if path.exists() else []:
        if re.search(fault["match"], f"{CALCULATION} {cell.formula} {STEP}"):
            for turn in range(fault["times"]):
                try:
                    (CONTROL / f"{fault['name']}.{turn}").touch(exist_ok=False)
                    return fault["mode"]
                except FileExistsError:
                    continue
    return None


def misbehave(mode):
    """Act out a fault that strikes after the first ionic step."""
    if mode == "hang":
        log("hang")
        deadline = time.monotonic() + LONGEST_WAIT_SECONDS
        while not (CONTROL / "release").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
    elif mode == "slow":
        time.sleep(0.2)
    elif mode in ("sigterm", "sigkill", "sigsegv"):
        os.kill(os.getpid(), getattr(signal, mode.upper()))
    elif mode == "truncated":
        sys.exit(0)
    elif mode == "disk_full":
        sys.exit("forrtl: No space left on device")
    elif mode == "fill_disk":
        with Path("../../../filler").open("wb", buffering=0) as filler:
            for _ in range(LARGEST_FILLER_BYTES // 4096):
                filler.write(bytes(4096))
    elif mode == "zbrent":
        print("ZBRENT: fatal error in bracketing", flush=True)
        sys.exit(1)


def append(name, text):
    with Path(name).open("a") as file:
        file.write(text)


def run(start, incar, mode):
    titles = potential_titles()
    relaxing = incar["NSW"] > 0
    steps = (incar["NSW"] if mode == "ionic" else IONIC_STEPS) if relaxing else 1
    electronic_steps = incar["NELM"] if mode == "electronic" else 3
    Path("vasprun.xml").write_text(formats.vasprun_head(start, incar, titles))
    Path("OUTCAR").write_text(formats.outcar_head(start, incar, titles, RANKS))
    for name in ("CONTCAR", "OSZICAR"):
        Path(name).write_text("")
    for name in ("WAVECAR", "CHGCAR"):
        Path(name).write_text("0" * 1000)
    final = energy(start.towards_equilibrium(relaxing and incar["ISIF"] == 3))
    for step in range(1, steps + 1):
        cell = start.towards_equilibrium(step / steps if relaxing and incar["ISIF"] == 3 else 0)
        value = final + 0.01 * (steps - step)
        append("vasprun.xml", formats.vasprun_step(cell, value, electronic_steps, step == steps))
        append("OUTCAR", formats.outcar_step(cell, value, step))
        append("OSZICAR", f"{step:4} F= {value:.8E} E0= {value:.8E}  d E =-.1E-01\n")
        Path("CONTCAR").write_text(formats.contcar(cell))
        if step == 1:
            misbehave(mode)
    append("vasprun.xml", formats.vasprun_tail(cell))
    append("OUTCAR", formats.outcar_tail(cell, relaxing and mode != "ionic", incar["ISPIN"] == 2))


def main():
    if RANK > 0:
        log("rank")
        return
    start, incar = Cell.from_poscar(Path("POSCAR").read_text()), read_incar()
    with (CONTROL / f"{CALCULATION}.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            log("overlap")
        mode = claim_fault(start)
        log("start", volume=start.volume, incar=incar, site=os.environ.get("VASP_DOUBLE_SITE"))
        if mode == "crash":
            sys.exit("error while loading shared libraries: libmkl_core.so")
        run(start, incar, mode)
        log("end" if mode in ("ionic", "electronic") else "finish")


main()
