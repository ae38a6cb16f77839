"""The tables of a phase diagram. On a plane, x is the fraction of B and y that of C."""

from collections.abc import Iterable
from typing import Any

from celoop.phases.contents import DiagramContents
from celoop.phases.paths.fields import OK, UNRESOLVED
from celoop.phases.results import Boundary, Coexisting, Cut

Table = tuple[list[str], list[list[Any]]]

PATHS_DISAGREE = "paths disagree"


def tables_of(diagram: DiagramContents) -> dict[str, Table]:
    """The columns and rows of each, by the stem of its file."""
    tables = {
        "boundaries": _boundaries(diagram),
        "transitions": _transitions(diagram),
        "free_energy": _free_energies(diagram),
        "unresolved": _unresolved(diagram),
    }
    if diagram.system.dimension == 2:
        tables["triangles"] = _triangles(diagram)
    return {
        name: (columns, [[_rounded(value) for value in row] for row in rows])
        for name, (columns, rows) in tables.items()
    }


def status_of(cut: Cut, i: int) -> str:
    """What is in doubt about the i-th boundary of a cut."""
    boundary = cut.boundaries[i]
    doubts = [] if boundary.status == OK else [boundary.status]
    if boundary.order == "first" and not all(f.consistent for f in cut.fields[i : i + 2]):
        doubts.append(PATHS_DISAGREE)
    return "; ".join(dict.fromkeys(doubts + boundary.a.doubts + boundary.b.doubts)) or OK


def _rounded(value: Any) -> Any:
    return float(f"{value:.10g}") + 0.0 if isinstance(value, float) else value


def _brief(error: float | None) -> float | None:
    return None if error is None else float(f"{error:.2g}")


def _axes(diagram: DiagramContents, suffix: str = "") -> list[str]:
    return [f"{axis}{suffix}" for axis in "xy"[: diagram.system.dimension]]


def _inside(*places: list[float]) -> bool:
    """Whether any part of a range lies between the end members."""
    shares = [[*x, 1 - sum(x)] for x in places]
    return all(max(column) > -1e-6 for column in zip(*shares, strict=True))


def _side(side: Coexisting) -> list[Any]:
    return [side.name, *(round(share, 7) for share in side.x)]


def _potentials(diagram: DiagramContents, mu: list[float] | None) -> list[float | None]:
    values: list[float | None] = [None] * diagram.system.dimension if mu is None else [*mu]
    if diagram.anode is not None:
        values.append(None if mu is None else round(diagram.anode.volts(mu[0]), 6))
    return values


def _potential_columns(diagram: DiagramContents) -> list[str]:
    if diagram.system.dimension == 2:
        return ["mu_x_ev_per_prim", "mu_y_ev_per_prim"]
    return ["mu_ev_per_prim", *(["voltage_v"] if diagram.anode else [])]


def _all_boundaries(diagram: DiagramContents) -> Iterable[tuple[float, Boundary, str]]:
    for isotherm in diagram.isotherms:
        for cut in isotherm.cuts:
            for i, boundary in enumerate(cut.boundaries):
                if _inside(boundary.a.x, boundary.b.x):
                    yield isotherm.temperature, boundary, status_of(cut, i)


def _boundaries(diagram: DiagramContents) -> Table:
    columns = ["temperature_k", "order", "phase_a", *_axes(diagram, "_a")]
    columns += ["phase_b", *_axes(diagram, "_b"), *_potential_columns(diagram)]
    columns += ["x_a_error", "x_b_error", "x_a_model_error", "x_b_model_error"]
    columns += ["temperature_model_error_k", "status"]
    rows = []
    for temperature, found, status in _all_boundaries(diagram):
        if found.order is not None:
            a, b = found.a, found.b
            errors = a.x_error, b.x_error, a.x_model_error, b.x_model_error
            rows.append(
                [
                    temperature,
                    found.order,
                    *_side(a),
                    *_side(b),
                    *_potentials(diagram, found.mu),
                    *map(_brief, (*errors, found.temperature_model_error)),
                    status,
                ]
            )
    return columns, rows


def _transitions(diagram: DiagramContents) -> Table:
    columns = ["kind", "phases", "temperature_k", "x", "order"]
    columns += ["temperature_error_k", "temperature_model_error_k", "status"]
    rows = [
        [
            p.kind,
            " + ".join(p.phases),
            float(f"{p.temperature:.5g}"),
            round(p.x, 4),
            p.order,
            _brief(p.error),
            _brief(p.model_error),
            p.status,
        ]
        for p in diagram.transitions
    ]
    return columns, rows


def _free_energies(diagram: DiagramContents) -> Table:
    columns = ["phase", "temperature_k", *_axes(diagram), "free_energy_ev_per_prim"]
    columns += ["entropy_kb_per_prim", *_potential_columns(diagram)]
    columns += ["free_energy_error_ev_per_prim", "free_energy_model_error_ev_per_prim", "status"]
    rows = [
        [
            field.name,
            isotherm.temperature,
            *(round(share, 7) for share in p.x),
            p.free_energy,
            round(p.entropy, 6),
            *_potentials(diagram, p.mu),
            _brief(p.error),
            _brief(p.model_error),
            OK if field.consistent else PATHS_DISAGREE,
        ]
        for isotherm in diagram.isotherms
        for cut in isotherm.cuts
        for field in cut.fields
        for p in field.points
        if _inside(p.x)
    ]
    # A field that is a mere line may reach the same composition twice.
    return columns, list({tuple(row[: len(_axes(diagram)) + 2]): row for row in rows}.values())


def _unresolved(diagram: DiagramContents) -> Table:
    columns = ["temperature_k", "up_to_k", *_axes(diagram, "_a"), *_axes(diagram, "_b"), "reason"]
    rows: list[list[Any]] = []
    for temperature, found, _ in _all_boundaries(diagram):
        if found.order is None:
            reason = (
                "no phase could be equilibrated" if found.status == UNRESOLVED else found.status
            )
            rows.append(
                [temperature, temperature, *_side(found.a)[1:], *_side(found.b)[1:], reason]
            )
    for isotherm in diagram.isotherms:
        for a, b in (ends for cut in isotherm.cuts for ends in cut.unreached):
            if _inside(a, b):
                rows.append([isotherm.temperature] * 2 + [*a, *b, "no phase could be equilibrated"])
    for part in diagram.unexplained:
        if _inside([part.x[0]], [part.x[1]]):
            rows.append([*part.temperatures, *(round(x, 4) for x in part.x), part.reason])
    return columns, sorted(rows)


def _triangles(diagram: DiagramContents) -> Table:
    columns = ["temperature_k"]
    for corner in "abc":
        columns += [f"phase_{corner}", *_axes(diagram, f"_{corner}")]
    rows = [
        [
            isotherm.temperature,
            *(value for corner in triangle.corners for value in _side(corner)),
            *triangle.mu,
            _brief(max(corner.x_error for corner in triangle.corners)),
        ]
        for isotherm in diagram.isotherms
        for triangle in isotherm.triangles
        if _inside(*(corner.x for corner in triangle.corners))
    ]
    return [*columns, *_potential_columns(diagram), "x_error"], rows
