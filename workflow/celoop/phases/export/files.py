"""Write a phase diagram to a folder."""

from pathlib import Path

from celoop.phases.contents import DiagramContents
from celoop.phases.export.cif import phase_cif
from celoop.phases.export.tables import tables_of
from celoop.phases.export.tdb import plain_name, tdb_of
from celoop.phases.order.naming import DISORDERED
from celoop.support.storage import write_csv, write_json, write_text


def write_diagram(diagram: DiagramContents, folder: Path) -> None:
    """Files of an earlier diagram in the folder are replaced, or removed if they do not apply."""
    system, tables = diagram.system, tables_of(diagram)
    (folder / "triangles.csv").unlink(missing_ok=True)
    for name, (columns, rows) in tables.items():
        write_csv(folder / f"{name}.csv", columns, rows)
    tdb = tdb_of(diagram)
    write_text(folder / "phases.tdb", tdb.text)

    phases = {DISORDERED: system.disordered} | diagram.phases
    listed = []
    for number, (name, phase) in enumerate(phases.items()):
        file = Path("structures", f"{number}_{plain_name(name)}.cif")
        write_text(folder / file, phase_cif(phase))
        listed.append(
            {
                "name": name,
                "space_group": phase.space_group[1],
                "primitive_cells": phase.cell.size,
                "ground_state": phase.origin == "ground state",
                "structure": file.as_posix(),
                "tdb_name": tdb.names.get(name),
                "family": diagram.families.get(name, []),
                "chance": diagram.chances.get(name),
            }
        )
    for old in (folder / "structures").glob("[0-9]*_*.cif"):
        if old.relative_to(folder).as_posix() not in [row["structure"] for row in listed]:
            old.unlink()
    differences = diagram.path_differences
    summary = {
        "end_members": {
            name: dict(zip(system.elements, amounts.round(9).tolist(), strict=True))
            for name, amounts in zip(system.names, system.amounts, strict=True)
        },
        "settings": diagram.settings.model_dump(mode="json"),
        "temperatures_k": [isotherm.temperature for isotherm in diagram.isotherms],
        "phases": listed,
        "chances_of_other_phases": {n: c for n, c in diagram.chances.items() if n not in phases},
        "ground_states_left_out": diagram.left_out,
        "unresolved_ranges": len(tables["unresolved"][1]),
        "fields_checked_by_two_paths": len(differences),
        "largest_path_difference_ev_per_prim": max(differences, default=None),
        **tdb.summary,
    }
    write_json(folder / "phases.json", "phases", summary, indent=1)
