"""A diagram as a TDB file, whose first lines say how well it gives the diagram back."""

import re
import textwrap
import unicodedata
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from ase.data import atomic_masses, atomic_numbers
from scipy.constants import gas_constant
from threadpoolctl import threadpool_limits

from celoop.phases.contents import DiagramContents
from celoop.phases.export.calphad.components import VA, Components
from celoop.phases.export.calphad.fit import Description, fit
from celoop.phases.export.calphad.observations import Observations
from celoop.phases.export.calphad.verdict import (
    INVENTED,
    INVENTED_GAP,
    LOST,
    Verdict,
    judge,
)
from celoop.phases.order.formulas import formula_of
from celoop.phases.system import System
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

# Some readers cut a line off after this many characters.
_WIDTH = 78
# A file that misses a dilute solubility by more than this factor is poor.
_POOR_SOLUBILITY = 2.0
_FAULTS = {
    INVENTED: "is stable where it should not be",
    LOST: "is not stable where it should be",
    INVENTED_GAP: "splits where it should not",
}


@dataclass(frozen=True)
class Tdb:
    """The text of the file, the name in it of each phase, and the keys for `phases.json`."""

    text: str
    names: dict[str, str]
    summary: dict[str, Any]


def plain_name(name: str) -> str:
    """A phase's name in ASCII letters, digits and underscores: `L12_Cu3Au`."""
    return re.sub(r"[^A-Za-z0-9]+", "_", unicodedata.normalize("NFKC", name)).strip("_")


def tdb_names(names: list[str]) -> dict[str, str]:
    """Distinct names in capitals, within the 24 characters that TDB files allow."""
    found: dict[str, str] = {}
    for number, name in enumerate(names):
        short = plain_name(name).upper()[:24]
        found[name] = f"{short[:20]}_{number}" if short in found.values() else short
    return found


def tdb_of(diagram: DiagramContents) -> Tdb:
    """Fit a description and judge it. If none can be fitted, the file says just that."""
    components = Components.of(diagram.system)
    seen = Observations.of(diagram, components)
    if seen is None:
        return _empty("the diagram has no resolved field")
    try:
        with threadpool_limits(1):
            description = fit(diagram, components, seen)
            verdict = judge(diagram, description, seen)
    except ValueError as error:  # The errors of linear algebra and of a hull are of this kind.
        return _empty(f"the fit failed ({error})")
    names, low, high = tdb_names(seen.names), *description.temperatures
    poor = bool(verdict.faults) or (verdict.solubility or 1) > _POOR_SOLUBILITY
    lines = _comments(_header(diagram.system, description, verdict, names, poor))
    lines += [*_elements(diagram.system, components), "TYPE_DEFINITION % SEQ * !"]
    for name, phase in names.items():
        lines += ["", *phase_lines(description, name, phase)]
    corners = zip(components.names, components.corners.tolist(), strict=True)
    summary = {
        "tdb_quality": "poor" if poor else "good",
        "tdb_temperature_range_k": [low, high],
        "tdb_constituents_x": dict(corners),
        "tdb_rms_ev_per_prim": verdict.rms,
        "tdb_largest_distance": verdict.distance,
        "tdb_faults": [asdict(fault) for fault in verdict.faults],
        "tdb_solubility_factor": verdict.solubility and round(verdict.solubility, 2),
        "tdb_boundary_errors": [
            {"temperature_k": temperature, "x": round(miss, 4)}
            for temperature, miss in verdict.misses.items()
        ],
    }
    return Tdb("\n".join(lines) + "\n", names, summary)


def _empty(reason: str) -> Tdb:
    text = "\n".join(_comments([f"This file holds no phase, because {reason}."])) + "\n"
    return Tdb(
        text, {}, {"tdb_quality": "empty", "tdb_rms_ev_per_prim": None, "tdb_boundary_errors": []}
    )


def _comments(sentences: list[str]) -> list[str]:
    return [f"$ {line}" for each in sentences for line in textwrap.wrap(each, _WIDTH - 2)]


def _header(
    system: System, description: Description, verdict: Verdict, names: dict[str, str], poor: bool
) -> list[str]:
    """Formulas are made from the amounts, so that nothing a user typed gets into the file."""
    components, (low, high) = description.components, description.temperatures
    ends = [formula_of(system.elements, row) for row in system.amounts]
    said = [
        f"Fitted by celoop to configurational free energies. It holds only from {low:g} to "
        f"{high:g} K, and between {', '.join(ends[:-1])} and {ends[-1]}.",
        "Energies are in J per mole of primitive cells, on the scale of the model.",
        f"x counts the share of {' and '.join(ends[1:])} in primitive cells.",
    ]
    if components.pseudo:
        for name, x in zip(components.names, components.corners, strict=True):
            formula = formula_of(system.elements, system.amounts_at(x))
            said.append(f"{name} stands for {formula}, at x = {_x(x)}.")
        said.append(f"A primitive cell holds {components.sites:g} of these.")
    if poor:
        said.append("THIS FILE IS POOR: it does not give the diagram back.")
    for fault in verdict.faults:
        where = f"{fault.temperature_k:g} K and x = {_x(fault.x)}"
        said.append(f"{names[fault.phase]} {_FAULTS[fault.kind]}, worst at {where}.")
    if not verdict.faults:
        said.append("It invents no phase or gap, and loses no phase.")
    said.append(f"Its fields lie within {verdict.distance:.3f} of the diagram's, in x and ln T.")
    if verdict.misses:
        miss, temperature = max((miss, t) for t, miss in verdict.misses.items())
        said.append(
            f"The worst tie line of the temperatures asked for is off by {miss:.3f} in x, "
            f"at {temperature:g} K."
        )
    if verdict.solubility:
        said.append(f"Dilute solubilities are within a factor of {verdict.solubility:.2f}.")
    rms = verdict.rms / BOLTZMANN_EV_PER_K * gas_constant
    return [*said, f"RMS error of the free energy: {rms:.3g} J/mol."]


def _x(x: Any) -> str:
    return ", ".join(f"{each:.4g}" for each in x)


def _elements(system: System, components: Components) -> list[str]:
    weights = {e.upper(): atomic_masses[atomic_numbers[e]] for e in system.elements}
    if components.pseudo:
        masses = {
            name: system.amounts_at(x) @ list(weights.values()) / components.sites
            for name, x in zip(components.names, components.corners, strict=True)
        }
    else:
        masses = {name: weights.get(name, 0) for name in [*components.names, *components.host]}
    return [
        f"ELEMENT {name} {'VACUUM' if name == VA else 'BLANK'} {mass:.4f} 0 0 !"
        for name, mass in sorted(masses.items())
    ]


def phase_lines(description: Description, name: str, phase: str) -> list[str]:
    """Return the lines of one phase. The host's sublattices come first, as in (ZR)2(O,VA)2."""
    components, (low, high) = description.components, description.temperatures
    solution, coefficients = description.phases[name]
    ratios = [*components.host.values(), *(components.sites * solution.ratios)]
    held = [*components.host, *[",".join(components.names)] * len(solution.ratios)]
    lines = [
        f"PHASE {phase} % {len(ratios)} {' '.join(f'{ratio:.12g}' for ratio in ratios)} !",
        f"CONSTITUENT {phase} :{':'.join(held)}: !",
    ]
    lines = [part for line in lines for part in textwrap.wrap(line, _WIDTH, subsequent_indent="  ")]
    for key, factors in solution.parameters(coefficients).items():
        mixed = [",".join(components.names[i] for i in members) for members, _ in key]
        kind, order = "GL"["," in "".join(mixed)], max(order for _, order in key)
        values = factors * components.sites * gas_constant
        if kind == "L" and not np.any(values):
            continue
        lines.append(
            f"PARAMETER {kind}({phase},{':'.join([*components.host, *mixed])};{order}) {low:.10g}"
        )
        powers = ["*T", "", *(f"*T**({-n})" for n in range(1, solution.degree))]
        terms = [f"{value:+.12E}{power}" for value, power in zip(values, powers, strict=True)]
        lines += [f"  {''.join(terms[i : i + 2])}" for i in range(0, len(terms), 2)]
        lines[-1] += f"; {high:.10g} N !"
    return lines
