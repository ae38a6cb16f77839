"""POSCAR and CIF text. pymatgen's POSCAR reader invents elements for a file that names none."""

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np
from ase.data import atomic_numbers

from celoop.lattice.species import parse_species
from celoop.readers.formats import content_lines, poscar_start
from celoop.readers.numbers import leading_numbers, with_decimal_points
from celoop.readers.records import Crystal, Disordered
from celoop.support.errors import InputError

if TYPE_CHECKING:
    from pymatgen.core import Structure


def read_poscar(text: str) -> Crystal:
    """A POSCAR or CONTCAR. Element names may carry oxidation states or a POTCAR's suffix."""
    lines = content_lines(text)
    start = poscar_start(lines)
    if start is None:
        raise InputError("is not a POSCAR")
    title, geometry, rest = (
        lines[start - 1] if start else "",
        lines[start : start + 4],
        lines[start + 4 :],
    )
    labels = _title_elements(title) if leading_numbers(rest[0]) else _labels(rest.pop(0))
    counts = [int(count) for count in leading_numbers(rest.pop(0))]
    if len(labels) != len(counts):
        raise InputError(
            f"the POSCAR does not name its {len(counts)} elements: "
            "add their symbols on a line above the counts"
        )
    mode, *rows = rest[1:] if rest[0][0] in "sS" else rest
    positions = [leading_numbers(row)[:3] for row in rows[: sum(counts)]]
    if [len(position) for position in positions] != [3] * sum(counts):
        raise InputError(f"the POSCAR is truncated or damaged: it needs {sum(counts)} positions")
    scale, *vectors = (np.array(leading_numbers(line)) for line in geometry)
    if scale[0] < 0:  # A negative scale is the cell's volume.
        scale = np.cbrt(-scale / abs(np.linalg.det(vectors)))
    cartesian = mode[0] in "cCkK"
    species = [parse_species(x) for x, n in zip(labels, counts, strict=True) for _ in range(n)]
    points = np.array(positions) * (scale if cartesian else 1)
    return Crystal.build(np.array(vectors) * scale, points, species, cartesian)


def read_cif(text: str) -> list["Structure"]:
    """The structures of a CIF, ordered or not, each in the cell that the file gives."""
    from pymatgen.io.cif import CifParser

    with warnings.catch_warnings(action="ignore"):
        parser = CifParser.from_str(with_decimal_points(text), occupancy_tolerance=1.02)
        try:
            return parser.parse_structures(primitive=False, on_error="raise")
        except (ValueError, KeyError, IndexError, ZeroDivisionError) as error:
            raise InputError(f"the CIF is incomplete or damaged ({error})") from error


def crystal_of(structure: "Structure") -> Crystal:
    """The atoms of an ordered pymatgen structure."""
    if not structure.is_ordered:
        raise Disordered
    species = [parse_species(site.specie) for site in structure]
    return Crystal.build(structure.lattice.matrix, structure.frac_coords, species)


def _labels(line: str) -> list[str]:
    # VASP 6.4 writes "Mn_pv/8d1d2a3c".
    return [re.split("[_/]", word)[0] for word in re.split("[!#]", line)[0].split()]


def _title_elements(title: str) -> list[str]:
    """VASP 4 files have no line of symbols; by custom the title lists them, in order."""
    labels = [label.rstrip("0123456789") for label in _labels(title)]
    return labels if all(label in atomic_numbers for label in labels) else []
