"""Warren-Cowley parameters for any number of species, shell by shell."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from celoop.clusters.sites import cartesian, decode, neighbours
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.supercell import Supercell
from celoop.sampling.observables.parents import as_orderings

_SAME_DISTANCE = 2e-3


@dataclass(frozen=True)
class Shell:
    """The pairs at one distance between two kinds of site.

    Attributes:
        number: 1 for the nearest such pairs, 2 for the next, and so on.
        distance: In Å.
        first_species: What the first site may hold.
        second_species: What the second site may hold.
        pairs: A row for each pair: the first site of the primitive cell, the second, and the three
            lattice translations that move the second.
    """

    number: int
    distance: float
    first_species: tuple[str, ...]
    second_species: tuple[str, ...]
    pairs: np.ndarray  # [pair]: first site, second site, and the second's cell


class PairCounter:
    """The shares of each pair of species in each shell, for the orderings of one supercell.

    A site's own images count as its neighbours, so the shares are those of the infinite crystal
    in whichever cell it is written.
    """

    def __init__(self, supercell: Supercell, n_shells: int) -> None:
        self.shells = find_shells(supercell.lattice, n_shells)
        self._width = supercell.lattice.species_numbers.shape[1]
        self._ends = []
        for shell in self.shells:
            first, second, cells = shell.pairs[:, :1], shell.pairs[:, 1:2], shell.pairs[:, None, 2:]
            starts = first * supercell.size + np.arange(supercell.size)
            ends = supercell.index(second, cells + supercell.cells)
            self._ends.append((starts.ravel(), ends.ravel()))

    def shares(self, ordering: Ordering) -> np.ndarray:
        """`[shell, first code, second code]`, adding up to 1 in each shell."""
        codes, width = ordering.occupancy.astype(np.int16), self._width
        shares = [
            np.bincount(codes[first] * width + codes[second], minlength=width**2) / len(first)
            for first, second in self._ends
        ]
        return np.reshape(shares, (-1, width, width))


def find_shells(lattice: Lattice, n_shells: int) -> list[Shell]:
    """The first shells between every two kinds of mixed site. A particle may have fewer."""
    kinds = list(dict.fromkeys(lattice.species[site] for site in lattice.active))
    kind_of = np.array([kinds.index(s) if s in kinds else -1 for s in lattice.species])
    wanted = list(combinations_with_replacement(range(len(kinds)), 2))
    radius = (lattice.volume / lattice.n_sites) ** (1 / 3)
    piece = lattice.periodicity
    width = np.linalg.norm(np.ptp((lattice.positions + piece.joins) @ lattice.cell, axis=0))
    shells: list[Shell] = []
    whole = False
    while len(shells) < n_shells * len(wanted) and not whole:
        radius, shells = 1.3 * radius, []
        whole = piece.dimensions == 0 and bool(radius > width)
        pairs, distances = _pairs_within(lattice, radius)
        for first, second in wanted:
            rows = np.flatnonzero((kind_of[pairs[:, :2]] == (first, second)).all(axis=1))
            rows = rows[np.argsort(distances[rows], kind="stable")]
            gaps = np.flatnonzero(np.diff(distances[rows]) > _SAME_DISTANCE) + 1
            # The outermost shell may have been cut by the radius.
            complete = np.split(rows, gaps)[: len(gaps) + (whole and len(rows) > 0)]
            for number, shell in enumerate(complete[:n_shells], start=1):
                distance = float(distances[shell].mean())
                shells.append(Shell(number, distance, kinds[first], kinds[second], pairs[shell]))
    return shells


def warren_cowley_series(shares: np.ndarray, shell: Shell) -> dict[tuple[str, str], np.ndarray]:
    """`1 - P(i, j) / (P(i) P(j))` from one shell's shares over time, for the species present.

    Each series is the parameter of the mean shares plus its first-order fluctuation, so that its
    mean is that parameter and its error allows for changes in composition.
    """
    first_shares, second_shares = shares.sum(axis=2), shares.sum(axis=1)
    series = {}
    for i, first in enumerate(shell.first_species):
        for j, second in enumerate(shell.second_species):
            joint, left, right = shares[:, i, j], first_shares[:, i], second_shares[:, j]
            mirrored = j < i and shell.first_species == shell.second_species
            if left.any() and right.any() and not mirrored:
                drift = left / left.mean() + right / right.mean() - 2
                ratio = (joint - joint.mean() * drift) / (left.mean() * right.mean())
                series[first, second] = 1 - ratio
    return series


def warren_cowley(ordering: AnyStructure, shells: int = 1) -> list[tuple[Shell, dict]]:
    """Measure the short-range order of an ordering, as α = 1 - P(i, j) / (P(i) P(j)).

    α is 0 in a random alloy, and negative where species i and j prefer to be neighbours.

    Args:
        ordering: A structure. Any but an `Ordering` is mapped as by `orderings_in`.
        shells: How many shells of neighbours to measure between each two kinds of mixed site.

    Returns:
        A `Shell` and a dictionary for each shell. The dictionary gives α for each pair of the
        species that are present.

    Example:
        >>> from pymatgen.core import Structure
        >>> from celoop import Lattice, map_structure, warren_cowley
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> l10 = Structure([[2, 2, 0], [-2, 2, 0], [0, 0, 4]], ["Cu", "Au"], [[0] * 3, [0.5] * 3])
        >>> for shell, alphas in warren_cowley(map_structure(fcc, l10).ordering, shells=2):
        ...     print(f"{shell.distance:.2f} Å: {alphas['Cu', 'Au']:.3f}")
        2.83 Å: -0.333
        4.00 Å: 1.000
    """
    (ordering,) = as_orderings([ordering])
    counter = PairCounter(ordering.supercell, shells)
    return [
        (shell, {pair: float(a[0]) for pair, a in warren_cowley_series(share[None], shell).items()})
        for shell, share in zip(counter.shells, counter.shares(ordering), strict=True)
    ]


def _pairs_within(lattice: Lattice, radius: float) -> tuple[np.ndarray, np.ndarray]:
    pairs, distances = [], []
    for site, codes in neighbours(lattice, radius).items():
        pairs.append(np.column_stack([np.full(len(codes), site), *decode(lattice, codes)]))
        offsets = cartesian(lattice, codes) - lattice.positions[site] @ lattice.cell
        distances.append(np.linalg.norm(offsets, axis=1))
    return np.vstack(pairs), np.concatenate(distances)
