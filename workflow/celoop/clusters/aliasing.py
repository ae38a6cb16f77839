"""Find the orbits that a set of supercells is too small to tell apart."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from celoop.clusters.orbit import Orbit
from celoop.lattice.supercell import Supercell


def aliased_orbits(
    orbits: Sequence[Orbit], supercells: Iterable[Supercell]
) -> list[tuple[int, ...]]:
    """Return groups of orbit indices, each ending with one that the others account for.

    In a supercell, each cluster folds onto a set of sites. An orbit is aliased when, in all the
    supercells, its share of each set is one linear combination of earlier orbits' shares.
    """
    orbits = [orbit for orbit in orbits if orbit.order]
    if not orbits:
        return []
    gram = np.zeros((len(orbits), len(orbits)))
    # Large cells separate the most, so starting with them usually ends the search early.
    for count, supercell in enumerate(sorted(supercells, key=lambda cell: -cell.size), start=1):
        shares = _folded_shares(orbits, supercell)
        gram += (shares @ shares.T).toarray()
        if count.bit_count() == 1 and not _dependent_groups(gram):
            return []
    return [tuple(orbits[row].index for row in group) for group in _dependent_groups(gram)]


def _folded_shares(orbits: Sequence[Orbit], supercell: Supercell) -> sparse.csr_array:
    """Return the share of each orbit's clusters on each set of sites, up to translation."""
    # A sum of random 64-bit numbers names a set of sites whatever their order or number.
    tags = np.random.default_rng(0).integers(1 << 64, size=supercell.n_sites, dtype=np.uint64)
    names = []
    for order in sorted({orbit.order for orbit in orbits}):
        sites = np.concatenate([orbit.sites for orbit in orbits if orbit.order == order])
        cells = np.concatenate([orbit.cells for orbit in orbits if orbit.order == order])
        from_each_site = supercell.index(sites[:, None], cells[:, None] - cells[:, :, None])
        folded = np.sort(from_each_site, axis=-1)
        distinct = np.diff(folded, axis=-1, prepend=-1) > 0
        names.append((tags[folded] * distinct).sum(axis=-1).min(axis=-1))
    sets = np.unique(np.concatenate(names), return_inverse=True)[1]
    multiplicities = np.array([orbit.multiplicity for orbit in orbits])
    rows = np.repeat(np.arange(len(orbits)), multiplicities)
    return sparse.csr_array((1 / multiplicities[rows], (rows, sets)))


def _dependent_groups(gram: np.ndarray) -> list[tuple[int, ...]]:
    """Return each row that depends on earlier ones, preceded by those it depends on."""
    # Row k of `basis` holds the k-th orthonormal vector as a combination of the rows.
    basis = np.zeros_like(gram)
    groups = []
    for row in range(len(gram)):
        overlaps = basis[:row, :row] @ gram[:row, row]
        weights = overlaps @ basis[:row, :row]
        remainder = gram[row, row] - overlaps @ overlaps
        if remainder > 1e-9 * gram[row, row]:
            basis[row, : row + 1] = np.append(-weights, 1) / np.sqrt(remainder)
        else:
            groups.append((*np.flatnonzero(np.abs(weights) > 1e-6).tolist(), row))
    return groups
