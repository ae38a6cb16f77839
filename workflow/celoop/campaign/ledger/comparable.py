"""Which energies may share a fit: those computed with the same settings."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from celoop.calculators.store import calculation_id
from celoop.modelling.entries import Entry
from celoop.readers.method import ENERGY_SCALE, code_name, potential_method, vasp_method
from celoop.readers.records import Method
from celoop.support.errors import InputError

Fingerprint = Mapping[str, Any]

MIX_ADVICE = "Set `mix_settings: true` to fit them together all the same"
_LEADING = (ENERGY_SCALE, "code", "functional", "cutoff (eV)")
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


def method_name(method: Method) -> str:
    """A short name for the ledger, such as "VASP PBE+U"."""
    name = " ".join(str(method[key]) for key in ("code", "functional") if key in method)
    hubbard = any(value for key, value in method.items() if key.startswith("U of "))
    return name + "+U" * hubbard if name else "not recorded"


def odd_ones(methods: Mapping[str, Method], required: Method) -> dict[str, str]:
    """The ids whose settings differ from the required ones, or else from the rest, with reasons.

    Settings are put to the vote one at a time among those still in, so the winners are a
    combination that exists. A setting that a file does not record is not held against it.
    """
    left = {id: {ENERGY_SCALE: "total"} | method for id, method in methods.items()}
    keys = {key for method in left.values() for key in method}
    reasons = {}
    for key in sorted(keys, key=lambda k: (k not in required, _rank(k), k)):
        values = {id: method[key] for id, method in left.items() if key in method}
        if not values:
            continue
        usual, count = Counter(values.values()).most_common(1)[0]
        whose = "the calculator has" if key in required else f"{count} of the others have"
        usual = required.get(key, usual)
        for id, value in values.items():
            if value != usual:
                del left[id]
                reasons[id] = (
                    f"other settings: its {key} is {_shown(value)}, and {whose} "
                    f"{_shown(usual)}. {MIX_ADVICE}"
                )
    return reasons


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
        f"{key} is {_shown(ours.get(key))} instead of {_shown(theirs.get(key))}"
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


def _rank(key: str) -> int:
    return _LEADING.index(key) if key in _LEADING else len(_LEADING)


def _flat(settings: Fingerprint, prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in json.loads(json.dumps(settings)).items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _shown(value: Any) -> str:
    return "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
