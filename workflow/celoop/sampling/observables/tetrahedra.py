"""The tetrahedra of close-packed cation sites, and the ions that percolate through them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from celoop.lattice.enumeration.crowding import pairs_within
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.species import VACANCY, charge_of, element_of
from celoop.lattice.supercell import Supercell
from celoop.sampling.chain.ensemble import known_names
from celoop.sampling.observables.parents import ANIONS, as_orderings
from celoop.sampling.observables.percolation_kernel import percolating_sites
from celoop.support.errors import InputError

# Between first neighbours and the second, which are √2 times as far in an octahedron.
_FIRST_SHELL = 1.25
_PLACES = (1 << 20) ** np.arange(3)
_ION, _METAL, _EMPTY = 5, 1, 0


@dataclass(frozen=True)
class Channels:
    """The cation tetrahedra of one ordering, and how many of its mobile ions percolate.

    Attributes:
        tetrahedra: The share of each kind, such as `Li3M`. M is any other atom, Vac a vacancy.
        random: The shares that the same atoms would give if spread independently.
        percolating_share: The share of the ions that are in a network through the whole crystal.
        percolating_per_site: Their number per cation site. Double it for x in LixM2-xO2.
    """

    tetrahedra: dict[str, float]
    random: dict[str, float]
    percolating_share: float
    percolating_per_site: float


def channels(ordering: AnyStructure, ion: str = "Li", max_metals: int = 0) -> Channels:
    """Count the cation tetrahedra of an ordering, and find the ions that percolate.

    Args:
        ordering: A structure whose octahedral cation sites are close-packed, as in rocksalt. Any
            but an `Ordering` is mapped as by `orderings_in`.
        ion: The mobile element.
        max_metals: Two neighbouring sites that are vacant or hold the ion are linked if they share
            a tetrahedron with at most this many other atoms: 0 for 0-TM channels, 1 to add 1-TM
            channels, and 2 for any two neighbours.

    Returns:
        The shares, as `Channels`.

    Raises:
        InputError: If the lattice has no such tetrahedra or no such ion, or `max_metals` is not
            0, 1 or 2.

    Example:
        >>> from pymatgen.core import Structure
        >>> from celoop import Lattice, channels, map_structure
        >>> cell, positions = [[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0] * 3, [0.5] * 3]
        >>> rocksalt = Lattice.build(cell, positions, [["Li", "Co"], ["O"]])
        >>> layered = Structure(cell, ["Li", "O"], positions) * (2, 1, 1)
        >>> layered[0] = "Co"
        >>> ordering = map_structure(rocksalt, layered).ordering
        >>> channels(ordering, "Li").tetrahedra["Li3M"]
        0.5
        >>> [channels(ordering, "Li", max_metals).percolating_share for max_metals in (0, 1)]
        [0.0, 1.0]
    """
    (ordering,) = as_orderings([ordering])
    network = Tetrahedra(ordering.supercell, ion, max_metals)
    *shares, percolating, ions = network.measure(ordering).tolist()
    return Channels(
        tetrahedra=dict(zip(network.names, shares, strict=True)),
        random=network.random_shares(np.array(shares)),
        percolating_share=percolating / ions if ions else 0.0,
        percolating_per_site=percolating,
    )


class Tetrahedra:
    """The cation tetrahedra of one supercell, ready to measure many orderings. See `channels`."""

    def __init__(self, supercell: Supercell, ion: str = "Li", max_metals: int = 0) -> None:
        lattice = supercell.lattice
        self.ion = ion = element_of(known_names(lattice, [ion], "percolation.ion")[0])
        if ion == VACANCY or max_metals not in (0, 1, 2):
            raise InputError(
                "percolation needs an element as its ion, and max_metals of 0, 1 or 2."
            )
        self.max_metals = max_metals
        cations = _cation_sites(lattice)
        sites, cells = _tetrahedra(lattice, cations)
        self._n_cations = len(cations) * supercell.size
        self._corners = supercell.index(sites[:, None], cells[:, None] + supercell.cells[:, None])
        self._corners = self._corners.reshape(-1, 4)
        self._cells = (cells @ _PLACES).repeat(supercell.size, axis=0)
        self._is_corner = np.isin(supercell.prim_sites, cations)
        self._holders, self._centres = _centres(supercell, sites, cells)
        kinds = {ion: _ION, VACANCY: _EMPTY}
        self._values = np.array([kinds.get(element_of(s), _METAL) for s in lattice.all_species])
        vacant = any(VACANCY in lattice.species[site] for site in cations)
        self._contents = [
            (ions, metals, 4 - ions - metals)
            for ions in range(4, -1, -1)
            for metals in range(4 - ions, -1, -1)
            if vacant or ions + metals == 4
        ]
        self._sums = [_ION * ions + _METAL * metals for ions, metals, _ in self._contents]

    @property
    def names(self) -> list[str]:
        """The kinds of tetrahedra that the lattice allows, such as Li4 and Li2MVac."""
        symbols = self.ion, "M", "Vac"
        return [
            "".join(f"{s}{n if n > 1 else ''}" for s, n in zip(symbols, row, strict=True) if n)
            for row in self._contents
        ]

    def measure(self, ordering: Ordering) -> np.ndarray:
        """The share of each of `names`, then the percolating ions and all ions per cation site."""
        values = self._values[ordering.species_numbers]
        sums = values[self._corners].sum(axis=1)
        shares = np.bincount(sums, minlength=4 * _ION + 1)[self._sums] / len(sums)
        is_open = sums % _ION <= self.max_metals
        is_open[self._holders[values[self._centres] == _METAL]] = False
        passable = self._is_corner & (values != _METAL)
        reached = percolating_sites(self._corners, self._cells, is_open, passable)
        # An ion inside a tetrahedron is part of the network that passes through it.
        inside = is_open[self._holders] & reached[self._corners[self._holders]].any(axis=1)
        reached[self._centres[inside]] = True
        ions = values == _ION
        return np.append(shares, np.array([(reached & ions).sum(), ions.sum()]) / self._n_cations)

    def random_shares(self, shares: np.ndarray) -> dict[str, float]:
        """The shares of independent corners that have the same mean occupants as `shares`."""
        odds = shares @ np.array(self._contents) / 4
        return {
            name: comb(4, ions)
            * comb(4 - ions, metals)
            * float(np.prod(odds ** (ions, metals, rest)))
            for name, (ions, metals, rest) in zip(self.names, self._contents, strict=True)
        }


def _cation_sites(lattice: Lattice) -> list[int]:
    """The sites with six anions round them; every site, if the lattice has no anions."""

    def is_anion(name: str) -> bool:
        return charge_of(name) < 0 if lattice.charged else element_of(name) in ANIONS

    sites = list(range(lattice.n_sites))
    anions = [s for s in sites if all(is_anion(n) or n == VACANCY for n in lattice.species[s])]
    if len(anions) in (0, len(sites)):
        return sites
    pairs, distances = pairs_within(lattice, sites, _reach(lattice, len(anions)))
    found = []
    for site in set(sites) - set(anions):
        bonds = distances[(pairs[:, 0] == site) & np.isin(pairs[:, 1], anions)]
        if (bonds < 1.35 * bonds.min(initial=np.inf)).sum() == 6:
            found.append(site)
    return sorted(found)


def _reach(lattice: Lattice, n_sites: int) -> float:
    """The Å within which close-packed sites have their first neighbours. Vacuum only adds to it."""
    return _FIRST_SHELL * float(np.sqrt(2) * lattice.volume / n_sites) ** (1 / 3)


def _tetrahedra(lattice: Lattice, cations: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """`[tetrahedron, corner]` sites and cells of each four mutual neighbours per primitive cell."""
    near: dict[int, set[tuple[int, ...]]] = {site: set() for site in cations}
    if cations:
        reach = _reach(lattice, len(cations))
        pairs, distances = pairs_within(lattice, cations, reach)
        if lattice.periodicity.dimensions < 3:
            pairs = pairs[distances < _FIRST_SHELL * distances.min(initial=np.inf)]
        for a, *other in pairs.tolist():
            near[a].add(tuple(other))
    counts = set(map(len, near.values()))
    if max(counts, default=0) != 12 or (lattice.periodicity.dimensions == 3 and len(counts) > 1):
        raise InputError(
            "Tetrahedra and percolation need close-packed cation sites with 12 neighbours each, as "
            "in rocksalt, O3 layered oxides, or spinel with its empty octahedra listed. This "
            f"lattice has {len(cations)} octahedral cation site(s) per cell, with "
            f"{' or '.join(map(str, sorted(counts))) or 'no'} neighbours."
        )

    def touch(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
        return (other[0], *np.subtract(other[1:], one[1:]).tolist()) in near[one[0]]

    found = []
    for site in cations:
        # Each tetrahedron is found once, from its first corner.
        home = (site, 0, 0, 0)
        for others in combinations(sorted(other for other in near[site] if other > home), 3):
            if all(touch(*pair) for pair in combinations(others, 2)):
                found.append([home, *others])
    rows = np.array(found, dtype=np.int64).reshape(-1, 4, 4)
    return rows[..., 0], rows[..., 1:]


def _centres(
    supercell: Supercell, sites: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The tetrahedra that have a site of the lattice inside, and those sites."""
    lattice = supercell.lattice
    corners = lattice.positions[sites] + cells
    offsets = corners.mean(axis=1)[:, None] - lattice.positions
    shifts = np.rint(offsets).astype(np.int64)
    edge = np.linalg.norm((corners[:, 0] - corners[:, 1]) @ lattice.cell, axis=1)
    distances = np.linalg.norm((offsets - shifts) @ lattice.cell, axis=-1)
    rows, inner = np.nonzero(distances < 0.2 * edge[:, None])
    holders = rows[:, None] * supercell.size + np.arange(supercell.size)
    centres = supercell.index(inner[:, None], shifts[rows, inner][:, None] + supercell.cells)
    return holders.ravel(), centres.ravel()
