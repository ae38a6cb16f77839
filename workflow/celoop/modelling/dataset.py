"""The training set as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from celoop.modelling.entries import Entry
from celoop.support.errors import InputError
from celoop.support.storage import read_npz, write_npz

if TYPE_CHECKING:
    from celoop.clusters.space import ClusterSpace
    from celoop.lattice.ordering import AnyStructure, Ordering


MIN_STRUCTURES = 2
_CHEAP = "surrogate_"


class Target(NamedTuple):
    """What a data set's values are: a quantity that adds up over cells, and its unit."""

    name: str = "energy"
    unit: str = "eV"


ENERGY = Target()


@dataclass(frozen=True, eq=False)
class Dataset:
    """A training set as arrays, with one row for each structure. `len(dataset)` counts them.

    Get one from `Dataset.load` or `Dataset.from_structures`. A project's rows are the accepted
    ones of its ledger, in that order.

    Attributes:
        ids: The name of each structure.
        iterations: The iteration that added each. Imported structures have 0.
        sizes: The number of primitive cells in each.
        amounts: The atoms of each of `lattice.elements`, per primitive cell.
        features: The feature matrix. With spin states, a row is the mean over the structure and
            the same with every spin reversed.
        energies: The values of the `target` per primitive cell: by default, energies in eV.
        displacements: How far any atom relaxed, in Å. It is 0 where that is not known.
        strains: How far the cell relaxed, as in `Mapping`. It is 0 where that is not known.
        twins: For each row, the row of `surrogate` with the same ordering of elements, or -1.
        surrogate: The `Dataset` of a cheaper level of theory, or None.
        target: The `name` and the `unit` of what is fitted.

    Example:
        >>> from celoop import Dataset, Project
        >>> project = Project("my-project")
        >>> dataset = Dataset.load(project.iteration(2).features)
        >>> len(dataset), len(dataset.subset(dataset.iterations == 1))
        (16, 8)
    """

    ids: np.ndarray
    iterations: np.ndarray
    sizes: np.ndarray
    amounts: np.ndarray
    features: np.ndarray
    energies: np.ndarray
    displacements: np.ndarray = field(default_factory=lambda: np.zeros(0))
    strains: np.ndarray = field(default_factory=lambda: np.zeros(0))
    twins: np.ndarray = field(default_factory=lambda: np.zeros(0))
    surrogate: Dataset | None = None
    target: Target = ENERGY

    def __post_init__(self) -> None:
        for name in ("displacements", "strains"):
            if len(getattr(self, name)) != len(self):
                object.__setattr__(self, name, np.zeros(len(self)))
        if len(self.twins) != len(self):
            object.__setattr__(self, "twins", np.full(len(self), -1))

    @classmethod
    def from_entries(
        cls, entries: Sequence[Entry], space: ClusterSpace, surrogate: Sequence[Entry] = ()
    ) -> Dataset:
        """Featurize the accepted ones of the entries, and of a surrogate's if enough are."""
        from celoop.clusters.spin_reversal import even_part

        accepted = [entry for entry in entries if entry.status == "accepted"]
        orderings = [entry.ordering for entry in accepted if entry.ordering is not None]
        sizes = np.array([ordering.supercell.size for ordering in orderings])
        amounts = np.array([ordering.amounts for ordering in orderings])
        features, even = space.feature_matrix(orderings), even_part(space)
        cheap = [entry for entry in surrogate if entry.status == "accepted"]
        guided = len(cheap) >= MIN_STRUCTURES
        return cls(
            twins=twin_rows(accepted, cheap) if guided else np.zeros(0),
            surrogate=cls.from_entries(cheap, space) if guided else None,
            ids=np.array([entry.id for entry in accepted]),
            iterations=np.array([entry.iteration for entry in accepted]),
            sizes=sizes,
            amounts=amounts.reshape(len(sizes), len(space.lattice.elements)) / sizes[:, None],
            features=features if even is None else features @ even,
            energies=np.array([entry.energy_ev for entry in accepted]) / sizes,
            displacements=np.array([entry.displacement or 0.0 for entry in accepted]),
            strains=np.array([entry.strain or 0.0 for entry in accepted]),
        )

    @classmethod
    def from_structures(
        cls,
        structures: Iterable[AnyStructure],
        energies: ArrayLike,
        space: ClusterSpace,
        target: tuple[str, str] = ENERGY,
    ) -> Dataset:
        """Make a training set without a project. Unlike a project, it keeps any duplicates.

        Args:
            structures: Relaxed or ideal structures. Their ids are "0", "1" and so on.
            energies: The energy of each whole cell, in eV.
            space: The `ClusterSpace`.
            target: A name and a unit, such as `("volume", "Å³")`, if the values are not energies.

        Returns:
            The data set.

        Raises:
            InputError: If there are fewer than two structures, one does not map, or there is not
                one finite energy for each.
        """
        from celoop.lattice.mapping.structure import map_structure

        given, totals = list(structures), np.asarray(energies, dtype=float)
        if len(given) < MIN_STRUCTURES or totals.shape != (len(given),):
            raise InputError(
                f"A data set needs {MIN_STRUCTURES} or more structures and an energy for each, "
                f"not {len(given)} and {totals.size}."
            )
        entries = []
        for row, (structure, energy) in enumerate(zip(given, totals.tolist(), strict=True)):
            if not np.isfinite(energy):
                raise InputError(f"structure {row}: its energy is {energy}.")
            try:
                found = map_structure(space.lattice, structure, allow_charged=not space.ewald)
            except InputError as error:
                raise InputError(f"structure {row}: {error}") from error
            entry = Entry(str(row), "", 0, "accepted", energy_ev=energy, ordering=found.ordering)
            entries.append(replace(entry, strain=found.strain, displacement=found.displacement))
        return replace(cls.from_entries(entries, space), target=Target(*target))

    @classmethod
    def from_predictions(
        cls, orderings: Sequence[Ordering], space: ClusterSpace, coefficients: np.ndarray
    ) -> Dataset:
        """Rows for orderings that have not been calculated, with a model's energies."""
        entries = [Entry("", "", 0, "accepted", energy_ev=0.0, ordering=each) for each in orderings]
        rows = cls.from_entries(entries, space)
        return replace(rows, energies=rows.features @ coefficients)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def fittable(self) -> bool:
        """Whether there are enough rows to fit. A loop goes on without a model until there are."""
        return len(self) >= MIN_STRUCTURES

    @property
    def atoms(self) -> np.ndarray:
        """Atoms per primitive cell, which turns eV per primitive cell into eV per atom."""
        return self.amounts.sum(axis=1)

    def subset(self, rows: np.ndarray) -> Dataset:
        """Choose some rows. A surrogate's rows are kept whole.

        Args:
            rows: An array of indices, or a mask.

        Returns:
            A data set of those rows.
        """
        arrays = {name: array[rows] for name, array in self._arrays.items()}
        return replace(self, **arrays)

    def save(self, path: Path) -> None:
        """Store as NPZ."""
        cheap = self.surrogate._arrays if self.surrogate else {}
        target = {} if self.target == ENERGY else {"target": np.array(self.target)}
        write_npz(
            path, "features", self._arrays | target | {_CHEAP + k: v for k, v in cheap.items()}
        )

    @classmethod
    def load(cls, path: Path) -> Dataset:
        """Read the training set of a project's iteration.

        Args:
            path: Its `features.npz`.

        Returns:
            The data set.

        Raises:
            InputError: If the file is missing, damaged or from a newer celoop.
        """
        stored = read_npz(path, "features")
        cheap = {k.removeprefix(_CHEAP): stored.pop(k) for k in list(stored) if _CHEAP in k}
        target = Target(*map(str, stored.pop("target", ENERGY)))
        surrogate = cls(**cheap, surrogate=None, target=target) if cheap else None
        return cls(**stored, surrogate=surrogate, target=target)

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {k: v for k, v in vars(self).items() if k not in ("surrogate", "target")}


def twin_rows(entries: Sequence[Entry], cheap: Sequence[Entry]) -> np.ndarray:
    """For each accepted entry, the lowest of the cheap ones with its ordering of elements, or -1.

    Oxidation states are left aside, since two levels of theory may disagree on them.
    """
    found = [
        (entry.energy_ev / entry.ordering.n_atoms, row, entry.ordering.element_key)
        for row, entry in enumerate(cheap)
        if entry.ordering is not None and entry.energy_ev is not None
    ]
    lowest = {key: row for _, row, key in sorted(found, reverse=True)}
    keys = [entry.ordering.element_key if entry.ordering else "" for entry in entries]
    return np.array([lowest.get(key, -1) for key in keys], dtype=int)
