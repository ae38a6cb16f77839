"""Whether a calculator's energies may share a fit with others."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from celoop.calculators.store import calculation_id
from celoop.modelling.entries import Entry
from celoop.modelling.methods import MIX_ADVICE, shown
from celoop.readers.method import ENERGY_SCALE, code_name, potential_method, vasp_method
from celoop.readers.records import Method
from celoop.support.errors import InputError

Fingerprint = Mapping[str, Any]

# A larger offset between imported and calculated energies means another zero of energy: no
# formation energy could explain it.
_LARGEST_OFFSET_EV_PER_ATOM = 1.0


def calculator_method(fingerprint: Fingerprint, elements: Sequence[str]) -> Method:
    """A calculator's settings in the form that readers give them."""
    kind = fingerprint.get("kind", "")
    if kind != "vasp":
        return {ENERGY_SCALE: "total", "code": code_name(fingerprint.get("calculator") or kind)}
    hubbard = {"LDAU": True, "LDAUU": fingerprint["hubbard_u_ev"]}
    tags = {"GGA": "PE"} | fingerprint["incar"] | fingerprint["static_incar"] | hubbard
    return {ENERGY_SCALE: "total"} | vasp_method(tags, [], elements)


def calculator_potentials(fingerprint: Fingerprint, elements: Sequence[str]) -> Method:
    """The potentials that VASP would be given. Looking them up imports atomate2, which is slow."""
    from celoop.calculators.vasp.inputs import potential_names
    from celoop.calculators.vasp.settings import VaspSettings

    settings = VaspSettings.model_validate({"potcars": fingerprint["potcars"]})
    return potential_method(potential_names(elements, settings))


def commonest(fingerprints: Sequence[Fingerprint]) -> Fingerprint | None:
    """The settings that most calculations share."""
    keys = [settings_key(fingerprint) for fingerprint in fingerprints]
    return fingerprints[keys.index(Counter(keys).most_common(1)[0][0])] if keys else None


def settings_key(fingerprint: Fingerprint) -> str:
    """Equal for equal settings, whether a number was written 520 or 520.0."""
    return calculation_id("", dict(fingerprint))


def difference(found: Fingerprint, wanted: Fingerprint) -> str:
    """Where two calculators' settings differ, in words."""
    ours, theirs = _flat(found), _flat(wanted)
    keys = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
    return ", ".join(
        f"{key} is {shown(ours.get(key))} instead of {shown(theirs.get(key))}"
        for key in (["kind"] if "kind" in keys else keys[:3])
    )


def check_energy_zero(imported: Sequence[Entry], calculated: Sequence[Entry]) -> None:
    """Refuse imported energies that are plainly on another scale than the calculator's."""
    if not imported or not calculated:
        return
    (known, known_energies), (new, new_energies) = _per_atom(imported), _per_atom(calculated)
    inverse = np.linalg.pinv(known)
    references = inverse @ known_energies
    scatter = np.std(known_energies - known @ references)
    spanned = np.abs(new @ inverse @ known - new).max(axis=1) < 1e-6
    if len(known) <= known.shape[1] or not spanned.any():
        return
    offset = float(np.median(np.abs(new_energies - new @ references)[spanned]))
    if offset > max(_LARGEST_OFFSET_EV_PER_ATOM, 5 * scatter):
        raise InputError(
            f"The calculator's energies differ from the imported ones by {offset:.2f} eV/atom at "
            "like compositions, so they are not from the same method. Match the calculator to the "
            f"data, or remove one of the two from the config. {MIX_ADVICE}."
        )


def _per_atom(entries: Sequence[Entry]) -> tuple[np.ndarray, np.ndarray]:
    amounts = np.array([entry.ordering.amounts for entry in entries if entry.ordering])
    atoms = amounts.sum(axis=1)
    return amounts / atoms[:, None], np.array([entry.energy_ev for entry in entries]) / atoms


def _flat(settings: Fingerprint, prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in json.loads(json.dumps(settings)).items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
