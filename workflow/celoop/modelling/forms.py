"""What the statistical model expects of clusters and of structures before it sees an energy.

Each pair of numbers is an expected slope and its spread. The data move a slope as far as they
have evidence for.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist

from celoop.clusters.basis import site_functions
from celoop.clusters.rebasing import change_of_basis
from celoop.clusters.space import ClusterSpace
from celoop.modelling.dataset import Dataset
from celoop.regression.bayes.noise import NoiseForm
from celoop.regression.bayes.prior import OrbitFamily, PriorForm

# For the logarithm of the size of an orbit's interactions.
_AMPLITUDE = (0.0, 2.0)
_PER_LOG_DISTANCE = (-2.5, 0.8)
_PER_SITE = (-0.8, 0.4)
_PER_LOG_MULTIPLICITY = (0.5, 0.3)
_ORBIT_SPREAD = 0.3
_SITE_SPREAD = 0.6

# For the logarithm of a structure's noise. What the cutoffs omit averages out as 1/√size. The first
# two are held tightly: left free, they let a fit match its low, small cells and give up the rest.
_LEVEL = (np.log(0.2), 1.0)
PER_LOG_SIZE = (-0.6, 0.05)
PER_LOG_HEIGHT = (0.5, 0.08)
PER_ROOT_FRACTION = (0.0, 0.5)
_PER_ANGSTROM = (1.0, 0.7)
_PER_STRAIN = (3.0, 3.0)
FREEDOM = 4.0

# For the reference's energies against a surrogate's: see celoop.modelling.guidance.
SURROGATE_SLOPE = (1.0, 0.25)
SHARED_NOISE = (0.7, 0.3)
# The expected sizes of what a surrogate leaves of the interactions and of the noise.
DISCREPANCY_SHARE = 0.25
OWN_NOISE_SHARE = 0.6


@lru_cache(maxsize=2)
def prior_form(space: ClusterSpace, learnt: bool = True) -> PriorForm:
    """Return the family of priors: the learnt one, or the flat one of a single width.

    The learnt one lives in orthonormal site functions, so it is the same for every basis and
    every order of the species.
    """
    lattice, orbits = space.lattice, [orbit for orbit in space.orbits if orbit.order > 1]
    if not learnt or not orbits:
        columns = np.flatnonzero(space.orders > 1)[:, None]
        family = OrbitFamily(np.arange(len(columns)), columns, (0,), np.ones((1, 1)))
        identity = sparse.eye_array(len(space), format="csr")
        traits, slopes = np.ones((len(columns), 1)), np.transpose([_AMPLITUDE])
        return PriorForm((family,) if orbits else (), (1,), traits, slopes, 0.0, 0.0, identity)
    kinds = sorted({species for species in lattice.species if len(species) > 1})
    alike = defaultdict(list)
    for number, orbit in enumerate(orbits):
        sites = tuple(kinds.index(lattice.species[site]) for site in orbit.sites[0])
        alike[sites, tuple(orbit.function_of.ravel())].append(number)
    families = tuple(
        OrbitFamily(
            np.array(members),
            np.array([orbits[number].columns for number in members]),
            sites,
            np.eye(max(function_of) + 1)[:, function_of],
        )
        for (sites, function_of), members in alike.items()
    )
    points = [(lattice.positions[o.sites[0]] + o.cells[0]) @ lattice.cell for o in orbits]
    distances = np.array([np.log(pdist(cluster)).mean() for cluster in points])
    traits = np.column_stack(
        [
            np.ones(len(orbits)),
            distances - distances.min(),
            [orbit.order - 2 for orbit in orbits],
            np.log([orbit.multiplicity / orbits[0].multiplicity for orbit in orbits]),
        ]
    )
    slopes = np.transpose([_AMPLITUDE, _PER_LOG_DISTANCE, _PER_SITE, _PER_LOG_MULTIPLICITY])
    functions = [site_functions("sinusoid", len(species), True) for species in lattice.species]
    sizes = tuple(len(species) - 1 for species in kinds)
    basis = change_of_basis(space, functions)
    return PriorForm(families, sizes, traits, slopes, _ORBIT_SPREAD, _SITE_SPREAD, basis)


def noise_form(dataset: Dataset, log_heights: np.ndarray, learnt: bool = True) -> NoiseForm:
    """Return the family of noise models: the learnt one, or one noise per primitive cell."""
    ones = np.ones((len(dataset), 1))
    if not learnt:
        return NoiseForm(np.zeros(len(dataset)), ones, np.transpose([_LEVEL]), np.inf)
    roots = np.sqrt(dataset.amounts / dataset.atoms[:, None])
    traits = np.column_stack(
        [np.log(dataset.sizes), log_heights, dataset.displacements, dataset.strains, roots]
    )
    slopes = [_LEVEL, PER_LOG_SIZE, PER_LOG_HEIGHT, _PER_ANGSTROM, _PER_STRAIN]
    return NoiseForm(
        np.log(dataset.atoms / dataset.atoms.mean()),
        np.hstack([ones, traits - traits.mean(axis=0)]),
        np.transpose(slopes + [PER_ROOT_FRACTION] * roots.shape[1]),
        FREEDOM,
    )
