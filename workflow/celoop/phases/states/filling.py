"""Draw a state from a pattern, within the conservation laws."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from celoop.lattice.supercell import Supercell
from celoop.phases.system import System


def fill(
    system: System, cell: Supercell, shares: np.ndarray, rng: np.random.Generator
) -> np.ndarray | None:
    """Codes for the active sites, drawn from `shares[site, code]`; None if none obey the laws."""
    running = shares.cumsum(axis=1)
    codes = (rng.random((len(shares), 1)) * running[:, -1:] >= running).sum(axis=1).astype(np.int8)
    if not system.constrained:
        return codes
    groups = [group for group in system.space.groups if len(group.species) > 1]
    basis = np.arange(len(system.lattice.active)).repeat(cell.size)
    members = [np.flatnonzero(np.isin(system.lattice.active[basis], g.sites)) for g in groups]
    wanted = np.full(len(system.space.to_species), 0.0)
    for group in system.space.groups:
        wanted[group.columns] = len(group.sites) * cell.size
    for group, sites in zip(groups, members, strict=True):
        wanted[group.columns] = shares[sites, : len(group.species)].sum(axis=0)
    counts = _nearest_allowed(system, cell.size, wanted)
    if counts is None:
        return None
    for group, sites in zip(groups, members, strict=True):
        surplus = np.bincount(codes[sites], minlength=len(group.species)) - counts[group.columns]
        while surplus.any():
            old, new = surplus.argmax(), surplus.argmin()
            count, holders = min(surplus[old], -surplus[new]), sites[codes[sites] == old]
            liking = np.log(shares[holders, new] + 1e-6) + rng.gumbel(size=len(holders))
            codes[holders[np.argsort(-liking)[:count]]] = new
            surplus[[old, new]] += (-count, count)
    return codes


def _nearest_allowed(system: System, size: int, wanted: np.ndarray) -> np.ndarray | None:
    """The whole counts for each group of sites and species that obey the laws and differ least."""
    space, n = system.space, len(wanted)
    sums = np.zeros((len(space.groups), n))
    for row, group in zip(sums, space.groups, strict=True):
        row[group.columns] = 1
    rows = np.vstack([sums, space.equalities[:, :-1] @ space.to_species.T])
    totals = size * np.append([len(g.sites) for g in space.groups], -space.equalities[:, -1])
    if np.abs(rows @ wanted.round() - totals).max() < 1e-6:
        return wanted.round().astype(np.int64)
    unit = np.eye(n)
    found = milp(
        np.repeat([0.0, 1.0], n),
        constraints=[
            LinearConstraint(np.hstack([rows, 0 * rows]), totals - 1e-5, totals + 1e-5),
            LinearConstraint(np.block([[unit, unit], [-unit, unit]]), np.append(wanted, -wanted)),
        ],
        integrality=np.repeat([1, 0], n),
        bounds=Bounds(0, np.inf),
        options={"node_limit": 2000},
    )
    return None if found.x is None else found.x[:n].round().astype(np.int64)
