"""Time building the paper's two cluster spaces and featurizing on them, beside smol and icet.

    python benchmarks/cluster_space.py [--no-peers]

Times are CPU seconds on one core. A build starts from a pymatgen structure and includes the
symmetry analysis and the hierarchy; each is the first call for that lattice.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from pymatgen.core import Structure

from celoop.clusters.space import ClusterSpace
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.species import VACANCY, element_of
from celoop.lattice.supercell import distinct_supercells
from celoop.support.errors import InputError

CELL = (1 - np.eye(3)) * 3.0 / np.sqrt(2)
TETRAHEDRAL = ["Li+", "Mn2+", "Mn3+", VACANCY]
FIRST = {0.0: ["Li+", "Mn2+", "V3+", "Ti4+"], 0.5: ["O2-", "F-"]}
SECOND = {
    0.0: ["Li+", "Mn2+", "Mn3+", "Mn4+", "Ti4+", VACANCY],
    0.25: TETRAHEDRAL,
    0.75: TETRAHEDRAL,
    0.5: ["O2-"],
}
# Sites, cutoffs, basis, then the number of orderings to featurize and their primitive cells.
SYSTEMS = (
    (FIRST, {2: 7.1, 3: 4.0, 4: 4.0}, "indicator", 20_000, 8),
    (SECOND, {2: 7.1, 3: 4.0, 4: 3.0}, "sinusoid", 300, 64),
)


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    result = work(*arguments)
    return result, time.process_time() - start


def build(prim: Structure, cutoffs: dict[int, float], basis: str) -> ClusterSpace:
    space = ClusterSpace(prim, cutoffs, basis, ewald=True)
    assert len(space.hierarchy)
    return space


def neutral_orderings(lattice: Lattice, count: int, size: int) -> list[Ordering]:
    """Random neutral orderings, spread over every shape of supercell of one size."""
    rng, supercells = np.random.default_rng(0), distinct_supercells(lattice, size)
    sites = supercells[0].prim_sites
    # Charges are balanced on average, or neutral cells would be too rare to draw.
    allowed = lattice.species_numbers >= 0
    tilts = [allowed * np.exp(-tilt * lattice.charges) for tilt in np.linspace(0, 3, 301)]
    shares = [tilt / tilt.sum(axis=1, keepdims=True) for tilt in tilts]
    edges = min(shares, key=lambda share: abs((share * lattice.charges).sum())).cumsum(axis=1)
    found: list[np.ndarray] = []
    while len(found) < count:
        codes = (rng.random((2000, len(sites), 1)) > edges[sites]).sum(axis=2)
        found += list(codes[lattice.charges[sites, codes].sum(axis=1) == 0])
    return [Ordering(supercells[i % len(supercells)], found[i]) for i in range(count)]


def peers(prim: Structure, cutoffs: dict[int, float], basis: str) -> None:
    """Their spaces leave out the Ewald term, and their times leave out the hierarchy."""
    import icet
    from ase import Atoms
    from smol.cofe import ClusterSubspace

    space, seconds = timed(ClusterSubspace.from_cutoffs, prim, cutoffs, basis)
    print(f"  smol builds {space.num_corr_functions} terms in {seconds:.3f} s")
    # icet knows elements only, so other metals stand in for the further states of Mn.
    lattice, stand_in = Lattice.from_structure(prim), {"Mn3+": "Fe", "Mn4+": "Co", VACANCY: "X"}
    symbols = [[stand_in.get(name, element_of(name)) for name in site] for site in lattice.species]
    atoms = Atoms([s[0] for s in symbols], cell=CELL, scaled_positions=lattice.positions, pbc=True)
    inclusive = [cutoff + 1e-3 for cutoff in cutoffs.values()]
    space, seconds = timed(icet.ClusterSpace, atoms, inclusive, symbols)
    print(f"  icet builds {len(space)} terms in {seconds:.3f} s")


def refuse(prim: Structure) -> str:
    try:
        return f"built {len(ClusterSpace(prim, {2: 12.0, 3: 12.0, 4: 12.0}))} terms"
    except InputError as error:
        return str(error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for sites, cutoffs, basis, count, size in SYSTEMS:
        shares = [{n: 1 / len(site) for n in site if n != VACANCY} for site in sites.values()]
        prim = Structure(CELL, shares, [[x] * 3 for x in sites])
        space, seconds = timed(build, prim, cutoffs, basis)
        print(f"celoop builds {len(space)} terms in {seconds:.3f} s")
        orderings = neutral_orderings(space.lattice, count, size)
        _, seconds = timed(space.feature_matrix, orderings)
        atoms = np.mean([ordering.n_atoms for ordering in orderings])
        print(f"  features of {count} orderings of about {atoms:.0f} atoms in {seconds:.2f} s")
        message, seconds = timed(refuse, prim)
        print(f"  in {seconds:.2f} s: {message}")
        if not arguments.no_peers:
            peers(prim, cutoffs, basis)


if __name__ == "__main__":
    main()
