"""What the search with one iteration's model found."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from celoop.ground_states.prospect import Prospect
from celoop.support.storage import read_json, write_json

if TYPE_CHECKING:
    from celoop.lattice.lattice import Lattice


@dataclass(frozen=True)
class Samples:
    """`ground_states` are predicted but not calculated, the deepest first.

    `low_energy` holds the runners-up and `thermal` the states that heating reached. `large` are
    thermal states in cells beyond the loop's limits, on which the thermal error is judged.
    `simple` are orderings of the smallest cells whose error bars reach below the hull.
    """

    ground_states: tuple[Prospect, ...] = ()
    low_energy: tuple[Prospect, ...] = ()
    thermal: tuple[Prospect, ...] = ()
    large: tuple[Prospect, ...] = ()
    simple: tuple[Prospect, ...] = ()

    def save(self, path: Path) -> None:
        """Store as JSON."""
        payload = {name: [c.as_dict() for c in group] for name, group in vars(self).items()}
        write_json(path, "samples", payload)

    @classmethod
    def load(cls, path: Path, lattice: Lattice) -> Samples:
        """The inverse of `save`."""
        from celoop.lattice.ordering import Ordering

        def restore(data: dict[str, Any]) -> Prospect:
            ordering = Ordering.from_dict(lattice, data["ordering"])
            height, error = data["above_hull_mev_per_atom"], data.get("error_mev_per_atom")
            return Prospect(ordering, data["energy_ev"], height, error)

        stored = read_json(path, "samples")
        return cls(**{name: tuple(map(restore, group)) for name, group in stored.items()})


def count_ground_states(path: Path) -> int:
    """Return the number of unverified ground states in stored samples."""
    return len(read_json(path, "samples")["ground_states"])
