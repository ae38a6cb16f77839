"""Which energies may share a fit: those computed with the same settings."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from celoop.readers.method import ENERGY_SCALE
from celoop.readers.records import Method

MIX_ADVICE = "Set `mix_settings: true` to fit them together all the same"
_LEADING = (ENERGY_SCALE, "code", "functional", "cutoff (eV)")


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
                    f"other settings: its {key} is {shown(value)}, and {whose} "
                    f"{shown(usual)}. {MIX_ADVICE}"
                )
    return reasons


def _rank(key: str) -> int:
    return _LEADING.index(key) if key in _LEADING else len(_LEADING)


def shown(value: Any) -> str:
    """Return a setting as messages write it."""
    return "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
