"""Make what the tests in this folder hold later versions to. It is run once, by release 0.1.0:

    RELEASE/.venv/bin/python tests/release/make_fixtures.py RELEASE

RELEASE is a checkout of commit 4eb02b0, whose manual and VASP double are used.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

HERE = Path(__file__).resolve().parent
FINISHED = {
    "lattice": {
        "cell": [[0, 1.95, 1.95], [1.95, 0, 1.95], [1.95, 1.95, 0]],
        "sites": [{"position": [0, 0, 0], "species": ["Cu", "Au"]}],
    },
    "clusters": {"cutoffs": {2: 5.0, 3: 2.8}},
    "calculator": {"kind": "emt"},
    "fit": {"nested": False},
    "loop": {
        "batch_size": 8,
        "max_iterations": 2,
        "min_iterations": 9,
        "max_cell_size": 5,
        "search": {"anneals": 4, "pool": 30},
    },
    "studies": {"enabled": False},
}
WAITING = {
    "lattice": {
        "cell": [[0, 2.1, 2.1], [2.1, 0, 2.1], [2.1, 2.1, 0]],
        "sites": [
            {"position": [0, 0, 0], "species": ["Li+", "Mn2+", "Mn3+"]},
            {"position": [0.5, 0.5, 0.5], "species": ["O2-"]},
        ],
    },
    "clusters": {"cutoffs": {2: 3.0}},
    # ISYM is among the tags that 0.1.0 counts in an id.
    "calculator": {"kind": "manual", "vasp": {"incar": {"ISYM": 0, "NCORE": 4}}},
    "fit": {"nested": False, "effort": 0.1},
    "loop": {
        "batch_size": 5,
        "max_iterations": 2,
        "min_iterations": 9,
        "max_cell_size": 4,
        "search": {"anneals": 0, "pool": 30},
    },
    "studies": {"enabled": False},
}
VASP_SECTIONS = [
    *({"preset": name} for name in ("pbe+u", "scan", "r2scan", "pbe")),
    {"incar": {"encut": 600.0, "LASPH": None, "NCORE": 8, "ALGO": "Fast", "NSW": 200}},
    {"incar": {"ISYM": 0, "SYMPREC": 1e-6, "NBANDS": 96, "TIME": 0.1, "IMIX": 1}},
    {"incar": {"LDAUTYPE": 1, "ISPIN": 1}, "hubbard_u_ev": {"Mn": 4, "Fe": 0}},
    {"static_incar": {"ISMEAR": -5, "NEDOS": 2000, "ISYM": 2}},
    {"kpoint_length_angstrom": 40, "relaxations": 1, "static": False},
    {"potcars": {"Mn": "Mn_sv"}, "potcar_functional": "PBE_64", "moments": {"Co3+": 4}},
    {"command": "vasp_gam", "potcar_folder": "potentials", "keep_files": ["CHGCAR"]},
]
CALCULATORS = [
    *({"kind": kind} for kind in ("vasp", "manual", "emt", "chgnet")),
    *({"kind": "vasp", "vasp": section} for section in VASP_SECTIONS),
    {"kind": "vasp", "relax": "positions", "distortion_angstrom": 0},
    {"kind": "manual", "relax": "none", "vasp": {"incar": {"NSW": 0, "IBRION": -1}}},
    {"kind": "emt", "relax": "none", "emt": {"optimizer": "fire", "max_steps": 9}},
    {"kind": "chgnet", "chgnet": {"model": "r2scan", "fmax_ev_per_angstrom": 0.05}},
    {
        "kind": "ase",
        "ase": {
            "calculator": "ase.calculators.lj.LennardJones",
            "arguments": {"sigma": 2, "rc": 6.0},
            "kpoint_length_angstrom": 20,
            "runtime_arguments": {"directory": "elsewhere"},
        },
    },
]
# These are large, or hold the paths of the machine that made them.
LEFT_OUT = ("logs", ".snakemake", "figures", "report.html", "waiting.txt", "WAVECAR", "CHGCAR")


def run(folder, config, status):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config, default_flow_style=None))
    command = [sys.executable, "-m", "celoop", "run", folder, "--cores", "1"]
    assert subprocess.run(command).returncode == status


def run_part_of_the_batch(folder):
    """One adopted, two finished since, one killed in its second relaxation, and one untouched."""
    from helpers.vasp import VaspDouble

    double = VaspDouble(folder.parent / "double")
    scripts = sorted(folder.glob("calculations/*/run.sh"))
    subprocess.run(["sh", scripts[0], double.executable], check=True)
    run(folder, WAITING, status=1)
    double.fail("sigterm", f"{scripts[3].parent.name} .* relax2")
    for script in scripts[1:4]:
        subprocess.run(["sh", script, double.executable])


def write_projects():
    shutil.rmtree(HERE / "projects", ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        finished, waiting = Path(scratch, "finished"), Path(scratch, "waiting")
        run(finished, FINISHED, status=0)
        run(waiting, WAITING, status=1)
        run_part_of_the_batch(waiting)
        for folder in (finished, waiting):
            ignore = shutil.ignore_patterns(*LEFT_OUT)
            shutil.copytree(folder, HERE / "projects" / folder.name, ignore=ignore)


def write_ids():
    from celoop.calculators.settings import CalculatorSettings
    from celoop.calculators.store import calculation_id

    rows = []
    for section in CALCULATORS:
        fingerprint = CalculatorSettings(**section).fingerprint()
        row = {"id": calculation_id("an ordering", fingerprint), "calculator": section}
        rows.append(json.dumps(row | {"stored": fingerprint}) + "\n")
    (HERE / "ids.jsonl").write_text("".join(rows))


def write_examples(release, folder=HERE / "examples"):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for page in release.glob("docs/*.md"):
        if blocks := re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
            (folder / f"{page.stem}.txt").write_text("\n".join(blocks), "utf-8")


if __name__ == "__main__":
    sys.path.insert(0, str(Path(sys.argv[1], "tests")))
    write_ids()
    write_examples(Path(sys.argv[1]))
    write_projects()
