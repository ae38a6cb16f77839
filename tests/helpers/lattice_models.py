"""Models whose thermodynamics is known exactly, and those results. Temperatures are kT / J."""

import numpy as np

from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from helpers.lattices import FCC, disordered
from helpers.sampling import BOLTZMANN

KELVIN = 400.0
J = KELVIN * BOLTZMANN
SQUARE_TC = 2 / np.log(1 + np.sqrt(2))


def square(species=("Cu", "Au")):
    """Layers too far apart to interact."""
    return disordered(np.diag([3.0, 3.0, 9.0]), [[0, 0, 0]], [species])


def ising(prim, cutoff, couplings, field=0.0):
    """H = -J Σ coupling s s, with one coupling for each shell, and `field` eV on the point term."""
    space = ClusterSpace(prim, {2: cutoff})
    coefficients = np.zeros(len(space))
    pairs = np.flatnonzero(space.orders == 2)
    coefficients[pairs] = -J * np.array(couplings) * space.multiplicities[pairs]
    coefficients[1] = field
    return ClusterExpansion(space, coefficients)


def fitted(space, matrix, energy):
    """The expansion that gives `energy(ordering)` in eV per primitive cell, on any filling."""
    cell, rng = Supercell(space.lattice, np.diag(matrix)), np.random.default_rng(0)
    widths = np.array([len(space.lattice.species[site]) for site in cell.prim_sites])
    orderings = [Ordering(cell, rng.integers(widths)) for _ in range(20 * len(space))]
    rows, energies = space.feature_matrix(orderings), [energy(o) for o in orderings]
    coefficients = np.linalg.lstsq(rows, energies, rcond=None)[0].round(13)
    assert np.allclose(rows @ coefficients, energies)
    return ClusterExpansion(space, coefficients)


def potts():
    """H = -J Σ δ for three species on the square lattice."""

    def energy(ordering):
        grid = ordering.occupancy.reshape(3, 3)
        return -J * sum((grid == np.roll(grid, 1, axis)).mean() for axis in (0, 1))

    return fitted(ClusterSpace(square(("Cu", "Ag", "Au")), {2: 3.1}), [3, 3, 1], energy)


def intercalation(site_energy, bond):
    """LixMnO2 in which each Li is bound to the Mn of its own cell alone, if that is Mn3+."""
    species = [("Li+", "Vacancy"), ("Mn3+", "Mn4+"), ("O2-",), ("O2-",)]
    positions = [[0, 0, 0], [0.3, 0, 0], [0.3, 0.3, 0], [0.3, 0, 0.3]]
    prim = disordered(np.diag([7.0, 7.5, 8.0]), positions, species)

    def energy(ordering):
        lithium, reduced = ordering.occupancy.reshape(4, -1)[:2] == 0
        return (site_energy * lithium + bond * (lithium & reduced)).mean()

    return fitted(ClusterSpace(prim, {2: 2.2}), [2, 2, 2], energy)


def intercalation_free_energy(x, temperature, site_energy, bond):
    """In eV per cell, from the sum over the share of bound pairs, of which one term is enough."""
    pairs = np.linspace(max(2 * x - 1, 0), x, 20001)
    shares = np.array([pairs, x - pairs, x - pairs, 1 - 2 * x + pairs]).clip(1e-300)
    mixing = BOLTZMANN * temperature * (shares * np.log(shares)).sum(axis=0)
    return site_energy * x + (bond * pairs + mixing).min()


def spinel():
    """The primitive cell of LixMn2O4, with two Li sites."""
    from pymatgen.core import Structure

    whole = Structure.from_spacegroup(
        227, 8.24 * np.eye(3), ["Li", "Mn", "O"], [[0, 0, 0], [0.625] * 3, [0.388] * 3]
    )
    allowed = {"Li": ("Li+", "Vacancy"), "Mn": ("Mn3+", "Mn4+"), "O": ("O2-",)}
    positions = (whole.cart_coords @ np.linalg.inv(8.24 * FCC)).round(6) % 1
    positions, first = np.unique(positions.round(5) % 1, axis=0, return_index=True)
    return disordered(8.24 * FCC, positions, [allowed[whole[i].specie.symbol] for i in first])


def onsager(temperature):
    """The square lattice's free energy in J per site."""
    angles = (np.arange(4000) + 0.5) * np.pi / 4000
    k = 2 * np.sinh(2 / temperature) / np.cosh(2 / temperature) ** 2
    integral = np.log((1 + np.sqrt(1 - (k * np.sin(angles)) ** 2)) / 2).mean() / 2
    return -temperature * (np.log(2 * np.cosh(2 / temperature)) + integral)


def yang(temperature):
    """The square ferromagnet's solubility."""
    return (1 - (1 - np.sinh(2 / temperature) ** -4) ** 0.125) / 2


def blume_capel(rank):
    """H = -J Σ s s on the square or cubic lattice, with s = 0 for Al and ±1 for the spins of Fe."""
    cell, shape = np.diag([3.0, 3.0, 3.0 if rank == 3 else 9.0]), [3, 3, 3 if rank == 3 else 1]
    lattice = Lattice.build(cell, [[0, 0, 0]], [["Al", "Fe_up", "Fe_down"]])

    def energy(ordering):
        spins = np.array([0, 1, -1])[ordering.occupancy].reshape(shape)
        return -J * sum((spins * np.roll(spins, 1, axis)).mean() for axis in range(rank))

    return fitted(ClusterSpace(lattice, {2: 3.1}), shape, energy)
