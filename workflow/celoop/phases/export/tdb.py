"""A CALPHAD fit as a TDB file."""

import re
import unicodedata

from ase.data import atomic_masses, atomic_numbers
from scipy.constants import physical_constants

from celoop.phases.contents import DiagramContents
from celoop.phases.export.calphad import CalphadFit

JOULES_PER_MOLE_PER_EV = physical_constants["Faraday constant"][0]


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


def tdb_text(diagram: DiagramContents, fit: CalphadFit) -> str:
    """Energies are in J per mole of primitive cells, on the model's own scale."""
    system = diagram.system
    present = system.amounts > 1e-9
    elemental = (present.sum(axis=1) == 1).all() and (present.sum(axis=0) <= 1).all()
    symbols = [system.elements[row.argmax()] for row in present]
    components = [s.upper() for s in symbols] if elemental else ["AA", "BB", "CC"][: len(symbols)]
    low, high = diagram.isotherms[0].temperature, diagram.isotherms[-1].temperature
    lines = [
        f"$ Fitted by celoop to configurational free energies from {low:g} to {high:g} K.",
        "$ Energies are in J per mole of primitive cells, on the scale of the model.",
        f"$ RMS error of the fit: {fit.rms * JOULES_PER_MOLE_PER_EV:.3g} J/mol.",
    ]
    if fit.misses:
        lines.append(f"$ Largest error of a boundary: {max(fit.misses.values()):.3f} in x.")
    masses = system.amounts @ [atomic_masses[atomic_numbers[e]] for e in system.elements]
    for component, name, symbol, mass in zip(
        components, system.names, symbols, masses, strict=True
    ):
        if elemental:
            mass = atomic_masses[atomic_numbers[symbol]]
        else:
            lines.append(f"$ {component} stands for {plain_name(name)}.")
        lines.append(f"ELEMENT {component} BLANK {mass:.4f} 0 0 !")
    lines.append("TYPE_DEFINITION % SEQ * !")
    for name, phase in tdb_names(list(fit.solutions)).items():
        solution = fit.solutions[name]
        lines += ["", f"PHASE {phase} % 1 {solution.mixing:g} !"]
        lines.append(f"CONSTITUENT {phase} :{','.join(sorted(components))}: !")
        for (members, power), row in zip(solution.terms, solution.coefficients, strict=True):
            named = [components[member] for member in members]
            # Readers take the constituents in alphabetical order, which decides an odd term's sign.
            sign = (-1) ** power if named != sorted(named) else 1
            kind = "G" if len(members) == 1 else "L"
            lines.append(f"PARAMETER {kind}({phase},{','.join(sorted(named))};{power}) 1")
            for exponent, value in zip(solution.powers, row, strict=True):
                factor = {0: "", 1: "*T"}.get(exponent, f"*T**({exponent})")
                lines.append(f"    {sign * value * JOULES_PER_MOLE_PER_EV:+.10E}{factor}")
            lines[-1] += f"; {max(6000, 2 * high):.0f} N !"
    return "\n".join(lines) + "\n"
