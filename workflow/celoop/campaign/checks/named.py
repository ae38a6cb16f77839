"""The config's voltage profiles and energy differences, tied to entries of the ledger."""

from collections.abc import Sequence

import numpy as np

from celoop.analysis.differences import difference_weights
from celoop.analysis.voltage import ion_contents
from celoop.campaign.checks.structures import NamedStructures
from celoop.campaign.project import Project
from celoop.lattice.canonical import canonical_form
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.species import VACANCY, charge_of, element_of
from celoop.modelling.checks.physics import Difference, NamedChecks, VoltageSeries
from celoop.modelling.checks.settings import DifferenceCheck, VoltageCheck
from celoop.modelling.entries import Entry, load_entries
from celoop.support.errors import InputError


def resolve_checks(project: Project, n: int, entries: Sequence[Entry] | None = None) -> NamedChecks:
    """Find the structures of the config's checks among the entries of iteration `n`."""
    settings = project.config.checks
    if not settings.voltages and not settings.differences:
        return NamedChecks()
    if entries is None:
        entries = load_entries(project.iteration(n).entries, project.lattice)
    structures = NamedStructures(project, entries)
    voltages, differences = [], []
    notes: list[str] = []
    for voltage in settings.voltages:
        name = voltage.name or f"{voltage.ion}ₓ{voltage.host}"
        problems: list[str] = []
        try:
            voltages.append(_series(name, voltage, project.lattice, structures, problems))
        except InputError as error:
            problems.append(str(error))
        notes += [f"Voltage profile {name}: {problem}" for problem in problems]
    for difference in settings.differences:
        name = difference.name or f"{difference.first} − {difference.second}"
        try:
            differences.append(_difference(name, difference, project.lattice, structures))
        except InputError as error:
            notes.append(f"Energy difference {name}: {error}")
    return NamedChecks(tuple(voltages), tuple(differences), tuple(notes))


def _series(
    name: str,
    check: VoltageCheck,
    lattice: Lattice,
    structures: NamedStructures,
    problems: list[str],
) -> VoltageSeries:
    """Choose the lowest structure at each ion content; `problems` gains the names left out."""
    ion, host = _element_column(lattice, check.ion), _host(lattice, check)
    amounts = np.array([o.amounts / o.supercell.size for _, o in structures.accepted])
    contents, units = ion_contents(amounts, ion, host)
    rows = np.flatnonzero(np.isfinite(contents)).tolist()
    if check.structures:
        possible = {structures.accepted[row][0] for row in rows}
        named = _named_ids(check, structures, possible, problems)
        rows = [row for row in rows if structures.accepted[row][0] in named]
    if check.framework:
        framework = _framework(structures.ordering(check.framework), check.ion)
        rows = [r for r in rows if _framework(structures.accepted[r][1], check.ion) == framework]
    # Accepted structures come lowest first, and np.unique keeps the first of each content.
    chosen = np.array(rows, dtype=int)[np.unique(contents[rows].round(8), return_index=True)[1]]
    if len(chosen) < 2:
        raise InputError(
            f"needs accepted structures of {check.host} at two contents of {check.ion} or more, "
            f"and has {len(chosen)}"
        )
    ids = tuple(structures.accepted[row][0] for row in chosen)
    electrons = _electrons(lattice, check.ion)
    return VoltageSeries(name, check, electrons, ids, contents[chosen], 1 / units[chosen])


def _named_ids(
    check: VoltageCheck, structures: NamedStructures, possible: set[str], problems: list[str]
) -> set[str]:
    ids: set[str] = set()
    for name in check.structures:
        try:
            found = {entry_id for entry_id, _ in structures.find(name)} & possible
        except InputError as error:
            problems.append(str(error))
            continue
        if not found:
            problems.append(f"{name} is not {check.host} with {check.ion}, and is left out")
        ids |= found
    return ids


def _difference(
    name: str, check: DifferenceCheck, lattice: Lattice, structures: NamedStructures
) -> Difference:
    matches = [structures.find(each) for each in (check.first, check.second)]
    for each, found in zip((check.first, check.second), matches, strict=True):
        if len({entry_id for entry_id, _ in found}) > 1:
            raise InputError(f"{each} matches {len(found)} structures; name one")
    (first_id, first), (second_id, second) = (found[0] for found in matches)
    units = {"cell": 1, "atom": first.n_atoms}.get(check.per)
    if units is None:
        units = int(first.amounts[_element_column(lattice, check.per)])
    if not units:
        raise InputError(f"{check.first} holds no {check.per} to divide by")
    weights = difference_weights(first.amounts, second.amounts, units)
    sizes = [first.supercell.size, second.supercell.size]
    return Difference(name, check.per, (first_id, second_id), weights * sizes)


def _element_column(lattice: Lattice, element: str) -> int:
    if element not in lattice.elements:
        raise InputError(
            f"{element} is not an element of the lattice ({', '.join(lattice.elements)})"
        )
    return lattice.elements.index(element)


def _host(lattice: Lattice, check: VoltageCheck) -> np.ndarray:
    """Return the amount of each of the lattice's elements in a formula unit of the host."""
    from pymatgen.core import Composition

    try:
        formula = Composition(check.host).get_el_amt_dict()
    except ValueError as error:
        raise InputError(f"the host {check.host} is not a formula such as Mn2O4") from error
    if check.ion in formula or not formula:
        raise InputError(f"give the host as a formula without {check.ion}, such as Mn2O4")
    host = np.zeros(len(lattice.elements))
    for element, amount in formula.items():
        host[_element_column(lattice, element)] = amount
    return host


def _electrons(lattice: Lattice, ion: str) -> float:
    """Return the ion's charge on the lattice or, where it has none, its usual one."""
    from pymatgen.core import Element

    charges = {charge_of(name) for name in lattice.all_species if element_of(name) == ion}
    if charges == {0}:
        charges = {state for state in Element(ion).common_oxidation_states if state > 0}
    if len(charges) != 1:
        raise InputError(f"{ion} needs one oxidation state on the lattice to be the working ion")
    return float(charges.pop())


def _framework(ordering: Ordering, ion: str) -> tuple[bytes, bytes]:
    """Return what is equal for orderings whose elements other than the ion are arranged alike."""
    elements = [element_of(name) for name in ordering.lattice.all_species]
    labels = [0 if name in (ion, VACANCY) else elements.index(name) + 1 for name in elements]
    supercell, least = canonical_form(
        ordering.supercell, np.array(labels, dtype=np.int8)[ordering.species_numbers]
    )
    return supercell.hnf.tobytes(), least.tobytes()
