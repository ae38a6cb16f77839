"""ASE databases (CLEASE's too), trajectories and extended XYZ files."""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from celoop.lattice.species import species_name
from celoop.readers.energy_keys import with_energy
from celoop.readers.formats import plain_copy, without_comments
from celoop.readers.method import ase_method, code_name, named_settings
from celoop.readers.numbers import with_decimal_points
from celoop.readers.records import Crystal, Method, Record, guarded, signed_moments
from celoop.readers.settings import DataSource
from celoop.support.errors import InputError
from celoop.support.text import read_text

# Optimizers move an atom by 0.2 Å a step; another ordering puts one on another site.
_LARGEST_STEP = 0.6


def read_database(source: str, path: Path, kind: str, options: DataSource) -> Iterator[Record]:
    """The rows of a database whose `kind` is "db" (SQLite) or "json"."""
    from ase.db import connect

    with plain_copy(path, f"copy.{kind}") as copy:
        if kind == "json":
            copy.write_text(without_comments(read_text(copy)), encoding="utf-8")
        rows = list(connect(copy, type=kind, use_lock_file=False).select())
    if any(row.get("struct_type") in ("initial", "final") for row in rows):
        yield from _clease(source, rows, options)
    else:
        yield from (guarded(f"{source}#id={row.id}", _row, row, options) for row in rows)


def read_trajectory(source: str, path: Path, options: DataSource) -> Iterator[Record]:
    """Every structure of a trajectory; of a relaxation, only its last step."""
    from ase.io.trajectory import TrajectoryReader

    with plain_copy(path, "copy.traj") as copy, TrajectoryReader(copy) as frames:
        limit = (frames.description or {}).get("fmax") if len(frames) else None
        first = None
        for number in range(len(frames)):
            atoms = frames[number]
            if number + 1 < len(frames) and _is_step(atoms, frames[number + 1]):
                first = atoms if first is None else first
                continue
            yield guarded(f"{source}#{number}", _last_step, atoms, first, limit, options)
            first = None


def read_xyz(source: str, text: str, options: DataSource) -> Iterator[Record]:
    """Every frame, read one by one so that a damaged frame costs only itself."""
    lines = with_decimal_points(text).split("\n")
    heads = [at for at, line in enumerate(lines) if line.strip().isdigit()]
    # A comment line can be a bare number too.
    heads = [at for at, before in zip(heads, [-2, *heads], strict=False) if at != before + 1]
    for number, (at, end) in enumerate(zip(heads, [*heads[1:], len(lines)], strict=True)):
        label = f"{source}#{number}" if len(heads) > 1 else source
        yield guarded(label, _frame, lines[at:end], options)


def atoms_record(source: str, atoms: Any, energy: float | None = None) -> Record:
    """Return the record of `Atoms` in memory. An `energy` in eV takes the place of their own."""
    record = _record(source, atoms, atoms.info, DataSource(path=source))
    if energy is None:
        return record
    return replace(record, energy_ev=energy, method={}, status="accepted", reason="")


def _frame(source: str, lines: list[str], options: DataSource) -> Record:
    from ase.io.extxyz import key_val_str_to_dict, read_extxyz

    count, *body = (line for line in lines if line.strip())
    if not body or not re.search(r"\blattice\s*=", body[0], re.IGNORECASE):
        raise InputError("the XYZ frame has no cell: save it as extended XYZ, with Lattice=")
    if len(body) != int(count) + 1:
        raise InputError(f"truncated or damaged: {len(body) - 1} lines for {int(count)} atoms")
    body[0] = re.sub(r"(?i)\b(lattice|properties)(?=\s*=)", lambda m: m[1].title(), body[0])
    stream = io.StringIO("\n".join([count, *body, ""]))
    atoms = next(read_extxyz(stream, 0, properties_parser=key_val_str_to_dict))
    return _record(source, atoms, atoms.info, options)


def _row(source: str, row: Any, options: DataSource) -> Record:
    values = {**row.data, **row.key_value_pairs}
    atoms = row.toatoms()
    if atoms.calc is not None:
        atoms.calc.parameters = row.get("calculator_parameters") or {}
    return _record(source, atoms, values, options)


def _clease(source: str, rows: list[Any], options: DataSource) -> Iterator[Record]:
    """CLEASE's initial rows are ideal structures, and any energy on them is not DFT's."""
    initial = [row for row in rows if row.get("struct_type") == "initial"]
    final = [row for row in rows if row.get("struct_type") == "final"]
    starts = {row.get("name"): row for row in initial if row.get("name")}
    starts |= {row.final_struct_id: row for row in initial if row.get("final_struct_id")}
    calculated = set()
    for row in final:
        record = guarded(f"{source}#id={row.id}", _row, row, options)
        if (start := starts.get(row.id, starts.get(row.get("name")))) is not None:
            calculated.add(start.id)
            record = replace(record, start=guarded(source, _bare, start.toatoms()).crystal)
        yield record
    for row in initial:
        if row.id not in calculated:
            record = guarded(f"{source}#id={row.id}", _bare, row.toatoms())
            yield record.failed("a CLEASE initial row with no final row: not calculated yet")


def _last_step(source: str, atoms: Any, first: Any, limit: Any, options: DataSource) -> Record:
    record = _record(source, atoms, atoms.info, options)
    if first is not None:
        record = replace(record, start=_bare(source, first).crystal)
    if limit and "forces" in _results(atoms):
        force = float(np.linalg.norm(atoms.get_forces(), axis=1).max())
        # A cell filter rescales the forces that the optimizer tests.
        if force > 1.5 * limit:
            return record.failed(
                f"relaxation unconverged: a force of {force:.3g} eV/Å against fmax = {limit:g}"
            )
    return record


def _is_step(atoms: Any, following: Any) -> bool:
    if "forces" not in _results(atoms) or not np.array_equal(atoms.numbers, following.numbers):
        return False
    moves = following.get_scaled_positions(wrap=False) - atoms.get_scaled_positions(wrap=False)
    distance = np.linalg.norm((moves - np.rint(moves)) @ atoms.cell.array, axis=1).max()
    change = np.linalg.norm(following.cell.array - atoms.cell.array, axis=1)
    return bool(distance < _LARGEST_STEP and (change < 0.2 * atoms.cell.lengths()).all())


def _record(source: str, atoms: Any, values: Mapping[str, Any], options: DataSource) -> Record:
    results = _results(atoms)
    moments = results.get("magmoms", atoms.arrays.get("final_magmom", atoms.arrays.get("magmom")))
    if moments is not None:
        moments = signed_moments(np.asarray(moments)[atoms.numbers > 0].tolist())
    record = replace(_bare(source, atoms), moments=moments, collinear=True)
    record = replace(record, method=_method(atoms, values, record), charge=_charge(atoms))
    energies: dict[str, Any] = {
        key: results[key] for key in ("energy", "free_energy") if key in results
    }
    record = with_energy(record, {**values, **energies}, options)
    if values.get("converged", True) in (False, "False", "false"):
        return record.failed("marked as unconverged (converged=False)")
    return record


def _bare(source: str, atoms: Any) -> Record:
    charges = atoms.arrays.get("oxi_states", np.zeros(len(atoms)))
    species = map(species_name, atoms.get_chemical_symbols(), np.nan_to_num(charges).tolist())
    crystal = Crystal.build(atoms.cell.array, atoms.positions, species, cartesian=True)
    spins = atoms.arrays.get("initial_magmoms")
    spins = None if spins is None else signed_moments(spins[atoms.numbers > 0])
    return Record(source, crystal, initial_moments=spins)


def _results(atoms: Any) -> dict[str, Any]:
    return getattr(atoms.calc, "results", {})


def _parameters(atoms: Any) -> Mapping[str, Any]:
    return getattr(atoms.calc, "parameters", None) or {}


def _charge(atoms: Any) -> float:
    charge = _parameters(atoms).get("charge")
    return float(charge) if isinstance(charge, int | float) else 0.0


def _method(atoms: Any, values: Mapping[str, Any], record: Record) -> Method:
    """XYZ keeps no calculator, but a frame can name one, and its settings."""
    assert record.crystal is not None
    name = str(values.get("calculator") or getattr(atoms.calc, "name", "")).lower()
    code = "" if name in ("", "unknown") or name.startswith("singlepoint") else code_name(name)
    elements = list(dict.fromkeys(record.crystal.elements))
    return named_settings(values) | ase_method(code, _parameters(atoms), elements)
