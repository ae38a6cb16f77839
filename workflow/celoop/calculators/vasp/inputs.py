"""The input files of each step, from atomate2's generator with celoop's settings."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atomate2.vasp.sets.base import VaspInputGenerator
from pymatgen.core import Element, Structure
from pymatgen.io.vasp.inputs import VaspInput

from celoop.calculators.calculation import Calculation
from celoop.calculators.moments import starting_moments
from celoop.calculators.settings import CalculatorSettings
from celoop.calculators.start import starting_structure
from celoop.calculators.vasp.potcars import potcar_text, writes_potcar
from celoop.calculators.vasp.settings import VaspSettings
from celoop.support.storage import write_text

STATIC = "static"


@dataclass(frozen=True)
class Geometry:
    """Atoms in POSCAR's order, without oxidation states, and the moments to start them from."""

    structure: Structure
    moments: Sequence[float]


def step_names(settings: CalculatorSettings) -> list[str]:
    """The steps of a calculation, which are also the names of their folders."""
    if settings.relax == "none":
        return [STATIC]
    relaxations = [f"relax{n + 1}" for n in range(settings.vasp.relaxations)]
    return [*relaxations, STATIC] if settings.vasp.static else relaxations


def poscar_order(structure: Structure) -> list[int]:
    """The atoms grouped by element, so that ions of one element share a potential and a U."""
    elements = [species.symbol for species in structure.species]
    return sorted(range(len(elements)), key=lambda atom: elements[atom])


def first_geometry(calculation: Calculation) -> Geometry:
    """What the first step starts from: moments follow the oxidation states."""
    start = starting_structure(calculation.request, calculation.settings)
    moments = starting_moments(start, calculation.settings.vasp.moments)
    order = poscar_order(start)
    elements = [start[atom].specie.symbol for atom in order]
    return Geometry(
        Structure(start.lattice, elements, start.frac_coords[order]),
        [moments[atom] for atom in order],
    )


def potential_names(elements: Sequence[str], settings: VaspSettings) -> list[str]:
    """The potential of each element: the user's choice, or else atomate2's."""
    table = VaspInputGenerator().config_dict["POTCAR"] | settings.potcars
    return [table.get(element, element) for element in elements]


def input_set(geometry: Geometry, step: str, settings: CalculatorSettings) -> VaspInput:
    """INCAR, KPOINTS, POSCAR and the names of the potentials for one step."""
    elements = list(dict.fromkeys(species.symbol for species in geometry.structure.species))
    config = {
        "INCAR": _step_tags(step, settings),
        "KPOINTS": {"length": settings.vasp.kpoint_length},
        "POTCAR": dict(zip(elements, potential_names(elements, settings.vasp), strict=True)),
        "POTCAR_FUNCTIONAL": settings.vasp.potcar_functional,
    }
    # Smearing chosen from each structure's gap would put steps between energies that are compared.
    generator = VaspInputGenerator(
        config_dict=config, sort_structure=False, validate_magmom=False, auto_ismear=False
    )
    with warnings.catch_warnings(action="ignore"):
        files = generator.get_input_set(geometry.structure, potcar_spec=True)
    files.incar.update(_structure_tags(files.incar, elements, geometry.moments, settings.vasp))
    return files


def write_inputs(
    folder: Path, files: VaspInput, calculation: Calculation, leave_out: Sequence[str] = ()
) -> None:
    """Write an input set, with the POTCAR unless the user's command supplies it."""
    texts = {name: f"{content}".rstrip("\n") + "\n" for name, content in files.items()}
    if writes_potcar(calculation.settings):
        names = texts["POTCAR.spec"].split()
        texts["POTCAR"] = potcar_text(names, calculation.settings.vasp, calculation.root)
    # POSCAR comes last: where it is, the set is whole.
    for name in sorted(texts.keys() - set(leave_out), key=lambda name: name == "POSCAR"):
        write_text(folder / name, texts[name])


def _step_tags(step: str, settings: CalculatorSettings) -> dict[str, Any]:
    tags = {"ISIF": 3 if settings.relax == "all" else 2} | settings.vasp.tags
    if step == STATIC:
        tags |= {"NSW": 0, "IBRION": -1} | settings.vasp.static_incar
    return {tag: value for tag, value in tags.items() if value is not None}


def _structure_tags(
    incar: Mapping[str, Any], elements: list[str], moments: Sequence[float], settings: VaspSettings
) -> dict[str, Any]:
    """U goes by element alone: by the usual rule it would come and go with the anions present."""
    tags: dict[str, Any] = {}
    if incar.get("LSORBIT") or incar.get("LNONCOLLINEAR"):
        tags["MAGMOM"] = [[0.0, 0.0, round(moment, 3)] for moment in moments]
    elif incar.get("ISPIN") == 2:
        tags["MAGMOM"] = [round(moment, 3) for moment in moments]
    values = [settings.hubbard_u.get(element, 0.0) for element in elements]
    if any(values):
        shells = [3 if Element(element).block == "f" else 2 for element in elements]
        tags |= {
            "LDAU": True,
            "LDAUTYPE": incar.get("LDAUTYPE", 2),
            "LDAUL": [shell if u else -1 for shell, u in zip(shells, values, strict=True)],
            "LDAUU": values,
            "LDAUJ": [0.0] * len(values),
        }
    return tags
