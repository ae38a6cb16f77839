"""Write a project's first accepted structures as compressed extxyz: an example's data.

    python benchmarks/export_relaxed.py PROJECT FILE.extxyz.gz --count 487 --label CHGNet

Structures go in the order of their batches, with lengths rounded to 0.001 Å.
"""

import argparse
import csv
import gzip
from pathlib import Path

import numpy as np
from pymatgen.core import Structure

from celoop.calculators.store import Result
from celoop.campaign.project import Project


def frame(result: Result, label: str, batch: int) -> str:
    """One extxyz frame."""
    assert result.structure is not None and result.moments is not None
    structure = Structure.from_dict(result.structure)
    cell = " ".join(f"{x:.4f}" for x in structure.lattice.matrix.ravel())
    header = (
        f'Lattice="{cell}" Properties=species:S:1:pos:R:3:magmoms:R:1 '
        f'energy={result.energy_ev:.5f} calculator={label} batch={batch} pbc="T T T"'
    )
    atoms = [
        f"{site.specie.symbol} {' '.join(f'{x:.3f}' for x in np.asarray(site.coords))} {moment:.2f}"
        for site, moment in zip(structure, result.moments, strict=True)
    ]
    return "\n".join([str(len(structure)), header, *atoms, ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path)
    parser.add_argument("file", type=Path)
    parser.add_argument("--count", type=int, required=True)
    parser.add_argument("--label", required=True, help="what computed the energies")
    arguments = parser.parse_args()
    project = Project(arguments.project)
    ledger = csv.DictReader(project.ledger.read_text(encoding="utf-8-sig").splitlines())
    accepted = [(int(row["iteration"]), row["id"]) for row in ledger if row["status"] == "accepted"]
    if len(accepted) < arguments.count:
        parser.error(f"only {len(accepted)} structures are accepted")
    frames = []
    for batch, id in sorted(accepted)[: arguments.count]:
        result = project.store.result(id)
        assert result is not None
        frames.append(frame(result, arguments.label, batch))
    arguments.file.write_bytes(gzip.compress("".join(frames).encode(), mtime=0))


if __name__ == "__main__":
    main()
