"""An expansion as energy tables on the infinite lattice, ready for any supercell."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.sampling.chain.blocks import Block, Blocks, merge_clusters
from celoop.support.errors import InputError


@dataclass(frozen=True, eq=False)
class ChainTerms:
    """Energies in eV. Sites are numbered among the lattice's active sites: the basis.

    Every pair is listed from both ends, each with half of its energy.
    """

    space: ClusterSpace
    n_species: np.ndarray  # [basis]
    constant: float  # per primitive cell
    points: np.ndarray  # [basis, species]
    pair_sites: np.ndarray  # [pair, end]
    pair_cells: np.ndarray  # [pair, 3]: from the first end to the second
    pair_tables: np.ndarray  # [pair, species, species]
    blocks: Blocks
    ewald: float  # its coefficient


def ranks_of(allowed: np.ndarray) -> np.ndarray:
    """Number the species `allowed[basis, code]` on each site. The others count as its first."""
    return (allowed.cumsum(axis=1) - 1) * allowed


def terms_of(expansion: ClusterExpansion, allowed: np.ndarray | None = None) -> ChainTerms:
    """Fold the coefficients into the clusters' tables, leaving out orbits with no ECI.

    With `allowed[basis, code]`, the tables hold only for states of those species, and the blocks
    run over their `ranks_of`. Fewer species let a block hold more sites, so a flip meets fewer.
    """
    if expansion.entropies is not None:
        raise InputError("The model has entropies. Sample `model.at(temperature)` in its place.")
    lattice = expansion.space.lattice
    if allowed is None:
        allowed = lattice.species_numbers[lattice.active] >= 0
    codes = tuple(tuple(np.flatnonzero(row).tolist()) for row in allowed)
    return _terms(expansion.space, expansion.coefficients.tobytes(), codes)


@lru_cache(maxsize=8)
def _terms(space: ClusterSpace, packed: bytes, codes: tuple[tuple[int, ...], ...]) -> ChainTerms:
    coefficients = np.frombuffer(packed)
    active = space.lattice.active
    n_species = np.array([len(space.lattice.species[site]) for site in active])
    width, counts = n_species.max(), np.array([len(own) for own in codes])
    # An absent species copies the first one, so that no field has to be kept for it.
    stand_ins = [
        [code if code in own else own[0] for code in range(n)]
        for own, n in zip(codes, n_species, strict=True)
    ]
    clusters = []
    for orbit in space.orbits[1:]:
        if coefficients[orbit.columns].any():
            table = orbit.energy_table(coefficients)
            for sites, cells in zip(np.searchsorted(active, orbit.sites), orbit.cells, strict=True):
                axes = codes if orbit.order > 2 else stand_ins
                own = table[np.ix_(*(axes[site] for site in sites))]
                clusters.append(Block(sites, cells.astype(np.int64), own))
    points = np.zeros((len(active), width))
    for point in (c for c in clusters if len(c.sites) == 1):
        points[point.sites[0], : len(point.table)] += point.table
    pairs = [c for c in clusters if len(c.sites) == 2]
    sites = np.array([pair.sites for pair in pairs], dtype=np.int64).reshape(-1, 2)
    cells = np.array([p.cells[1] - p.cells[0] for p in pairs], dtype=np.int64).reshape(-1, 3)
    tables = np.zeros((len(pairs), width, width))
    for table, pair in zip(tables, pairs, strict=True):
        table[: pair.table.shape[0], : pair.table.shape[1]] = pair.table / 2
    return ChainTerms(
        space=space,
        n_species=n_species,
        constant=float(coefficients[0]),
        points=points,
        pair_sites=np.vstack([sites, sites[:, ::-1]]),
        pair_cells=np.vstack([cells, -cells]),
        pair_tables=np.concatenate([tables, tables.transpose(0, 2, 1)]),
        blocks=merge_clusters([c for c in clusters if len(c.sites) > 2], counts),
        ewald=float(coefficients[-1]) if space.ewald else 0.0,
    )
