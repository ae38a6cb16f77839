"""The tables of a phase diagram. On a plane, x is the fraction of B and y that of C."""

from collections.abc import Iterable, Sequence
from typing import Any

from celoop.phases.contents import DiagramContents
from celoop.phases.results import BEYOND, OK, UNRESOLVED, Boundary, Coexisting

Table = tuple[list[str], list[list[Any]]]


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


def status_of(boundary: Boundary) -> str:
    """Return what is in doubt about a boundary."""
    doubts = [] if boundary.status == OK else [boundary.status]
    doubts += [BEYOND] * (not (_inside(boundary.a.x) and _inside(boundary.b.x)))
    return "; ".join(dict.fromkeys(doubts + boundary.a.doubts + boundary.b.doubts)) or OK


def _rounded(value: Any) -> Any:
    return float(f"{value:.12g}") + 0.0 if isinstance(value, float) else value


def _brief(error: float | None) -> float | None:
    return None if error is None else float(f"{error:.2g}")


def _axes(diagram: DiagramContents, suffix: str = "") -> list[str]:
    return [f"{axis}{suffix}" for axis in "xy"[: diagram.system.dimension]]


def _inside(*places: list[float]) -> bool:
    """Whether any part of a range lies between the end members."""
    shares = [[*x, 1 - sum(x)] for x in places]
    return all(max(column) > -1e-6 for column in zip(*shares, strict=True))


def _side(side: Coexisting) -> list[Any]:
    return [side.name, *_fractions(side.x)]


def _fractions(x: Sequence[float]) -> list[float]:
    """Keep the digits of a dilute solute, at either end. A line stops at its end members."""
    x = [min(max(x[0], 0.0), 1.0)] if len(x) == 1 else x
    return [float(f"{v:.6g}") if v < 0.5 else 1 - float(f"{1 - v:.6g}") for v in x]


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
            for boundary in cut.boundaries:
                if _inside(boundary.a.x, boundary.b.x):
                    yield isotherm.temperature, boundary, status_of(boundary)


def _boundaries(diagram: DiagramContents) -> Table:
    columns = ["temperature_k", "order", "phase_a", *_axes(diagram, "_a")]
    columns += ["phase_b", *_axes(diagram, "_b"), *_potential_columns(diagram)]
    columns += ["x_a_error", "x_b_error", "x_a_model_error", "x_b_model_error"]
    columns += ["temperature_model_error_k", "status", "mu_error_ev_per_prim"]
    columns += ["mu_model_error_ev_per_prim"]
    scales = [1.0]
    if anode := diagram.anode:
        columns += ["voltage_error_v", "voltage_model_error_v"]
        scales.append(abs(anode.volts(1) - anode.volts(0)))
    rows = []
    for temperature, found, status in _all_boundaries(diagram):
        if found.order is not None:
            a, b = found.a, found.b
            of_mu = found.mu_error, found.mu_model_error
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
                    *(_brief(error and scale * error) for scale in scales for error in of_mu),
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
            *_fractions(p.x),
            p.free_energy,
            round(p.entropy, 6),
            *_potentials(diagram, p.mu),
            _brief(p.error),
            _brief(p.model_error),
            p.status,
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
    for part in diagram.unexplained:
        if _inside([part.x[0]], [part.x[1]]):
            x = (round(min(max(end, 0.0), 1.0), 4) for end in part.x)
            rows.append([*(float(f"{t:.6g}") for t in part.temperatures), *x, part.reason])
    for isotherm in diagram.isotherms if diagram.system.dimension == 2 else ():
        for cut in isotherm.cuts:
            holes = [[b.a.x, b.b.x] for b in cut.boundaries if b.order is None]
            ranges = [(ends, UNRESOLVED) for ends in holes + cut.unreached] + cut.unlawful
            for (a, b), reason in (each for each in ranges if _inside(*each[0])):
                rows.append([isotherm.temperature] * 2 + [*_fractions(a), *_fractions(b), reason])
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
