"""Mapping records onto the lattice."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from celoop.lattice.charges.moments import MomentModel, refine_moments
from celoop.lattice.charges.settings import ChargeSettings
from celoop.lattice.errors import ChargeError
from celoop.lattice.lattice import Lattice
from celoop.lattice.mapping.placement import Placement
from celoop.lattice.mapping.settings import MappingSettings
from celoop.lattice.mapping.structure import MappingError, map_structure, place_structure
from celoop.lattice.ordering import Ordering
from celoop.lattice.species import charge_of
from celoop.modelling.entries import CHARGES_IN_DOUBT
from celoop.readers.records import Record
from celoop.support.flags import Flag, stored_flags
from celoop.support.progress import say


@dataclass(frozen=True)
class MappedRecord:
    """An ordering with its key, or the reason there is none."""

    ordering: Ordering | None = None
    key: str = ""
    strain: float | None = None
    displacement: float | None = None
    reason: str = ""
    flags: tuple[Flag, ...] = ()


class RecordMapper:
    """Maps the records of one data set, whose moments together define the oxidation states.

    New data shift the typical moments. So for a structure whose states come from moments, what
    may be `remembered` is where its atoms sit, and the states are assigned afresh.
    """

    def __init__(
        self,
        lattice: Lattice,
        records: Iterable[Record],
        settings: MappingSettings,
        charges: ChargeSettings,
        lenient: bool = False,
        quiet: bool = False,
    ) -> None:
        self.lattice, self.settings, self._lenient = lattice, settings, lenient
        self._mixed = MomentModel.known(lattice, charges).mixed.any()
        samples = [(r.crystal.elements, r.moments) for r in records if r.crystal and self._uses(r)]
        self.model = refine_moments(lattice, samples, charges)
        if samples and not quiet:
            centres = (
                f"{name} " + " or ".join(f"{state['centre_bohr_magneton']:.2f}" for state in states)
                for name, states in self.model.as_dict().items()
            )
            say(f"Typical moments (μB) in {len(samples)} structures: {', '.join(centres)}.")

    def remembered(self, key: str, compute: Callable[[], Any]) -> Any:
        """Return the computed value. A subclass may keep it under the key."""
        return compute()

    def map(self, record: Record, proposed: Ordering | None = None) -> MappedRecord:
        """The outcome for a record; `proposed` is the ordering that it was relaxed from."""
        assert record.crystal is not None
        start = proposed.as_dict() if proposed else record.start and record.start.digest
        identity = repr((record.crystal.digest, start, self._uses(record)))
        if self.lattice.magnetic:
            labels = record.crystal.species, record.start and record.start.species
            identity += repr((labels, record.moments or record.initial_moments, record.collinear))
        key = hashlib.sha256(identity.encode()).hexdigest()[:24]
        step = self._sites if self._uses(record) else self._whole
        found = self.remembered(key, partial(step, record, proposed))
        if self._uses(record) and "reason" not in found:
            found = self._whole(record, None, Placement.from_dict(self.lattice, found))
        ordering = found.get("ordering") and Ordering.from_dict(self.lattice, found["ordering"])
        flags = stored_flags(found.get("flags", ()))
        return MappedRecord(**found | {"ordering": ordering, "flags": flags})

    def _uses(self, record: Record) -> bool:
        """Whether moments decide the record's oxidation states: those in its file come first."""
        if not self._mixed or record.moments is None or record.crystal is None:
            return False
        return not any(map(charge_of, record.crystal.species))

    def _sites(self, record: Record, proposed: Ordering | None) -> dict[str, Any]:
        try:
            structure, start = record.structure_for(self.lattice), _start(record, proposed)
            return place_structure(
                self.lattice, structure, self.settings, start=start, lenient=self._lenient
            ).as_dict()
        except MappingError as error:
            return _refusal(error)

    def _whole(
        self, record: Record, proposed: Ordering | None, placement: Placement | None = None
    ) -> dict[str, Any]:
        try:
            mapping = map_structure(
                self.lattice,
                record.structure_for(self.lattice),
                self.settings,
                moments=None if placement is None else record.moments,
                start=_start(record, proposed) if placement is None else None,
                charges=self.model,
                placement=placement,
                lenient=self._lenient,
            )
        except MappingError as error:
            return _refusal(error)
        return {
            "ordering": mapping.ordering.as_dict(),
            "key": mapping.ordering.key,
            "strain": mapping.strain,
            "displacement": mapping.displacement,
            "flags": [_off_lattice(mapping.objection)] if mapping.objection else [],
        }


def _start(record: Record, proposed: Ordering | None) -> Any:
    return proposed or (record.start and record.start.to_structure())


def _off_lattice(objection: str) -> list[str]:
    kept = "It is kept, as config/inherited.yaml says: to drop it, list it under `exclude`."
    return ["other structure", f"{objection.rpartition(' Leave it out')[0] or objection} {kept}"]


def _refusal(error: MappingError) -> dict[str, Any]:
    found = {"reason": str(error), "strain": error.strain, "displacement": error.displacement}
    return found | ({"flags": [[CHARGES_IN_DOUBT, ""]]} if isinstance(error, ChargeError) else {})
