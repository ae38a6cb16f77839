"""Diffuse scattering from chemical order, in one plane of reciprocal space."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import gcd

import numpy as np
from ase.data import atomic_numbers

from celoop.clusters.sites import lattice_points
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.species import VACANCY, element_of, names_for
from celoop.lattice.supercell import Supercell
from celoop.sampling.cells import conventional_cell
from celoop.sampling.chain.ensemble import known_names
from celoop.sampling.chain.torus import Torus
from celoop.sampling.observables.parents import as_orderings
from celoop.support.errors import InputError

MAX_WAVES = 200_000


@dataclass(frozen=True, eq=False)
class DiffuseMap:
    """Diffuse scattering in one plane of reciprocal space.

    Attributes:
        hkl: The wave vectors, in reciprocal units of the conventional cell.
        xy: The same within the plane, in 1/Å and including 2π.
        intensity: At each wave vector, in Laue units: a random alloy gives 1 everywhere. It is NaN
            at the Bragg peaks of the average lattice.
        error: Its standard error. It is None for a single ordering.
        zone_axis: The plane's normal, [uvw].
    """

    hkl: np.ndarray
    xy: np.ndarray
    intensity: np.ndarray
    error: np.ndarray | None
    zone_axis: tuple[int, ...]


def diffuse_scattering(
    orderings: Iterable[AnyStructure],
    zone_axis: Sequence[int] = (0, 0, 1),
    extent: float = 3.0,
    weights: Mapping[str, float] | None = None,
) -> DiffuseMap:
    """Compute the mean scattering of orderings from their occupants alone, without displacements.

    Args:
        orderings: Snapshots in one supercell. One alone gives a speckled map. Any but an
            `Ordering` is mapped as by `orderings_in`.
        zone_axis: [uvw] in the conventional cell. The plane is hu + kv + lw = 0.
        extent: The longest wave vector, in units of 2π over the conventional cell's shortest edge.
        weights: The scattering strength of each element or species. By default, atomic numbers.

    Returns:
        A `DiffuseMap`, at the wave vectors that fit the supercell.

    Raises:
        InputError: If the orderings differ in their cell, or the settings do not fit them.

    Example:
        >>> import numpy as np
        >>> from pymatgen.core import Structure
        >>> from celoop import Lattice, diffuse_scattering, map_structure
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> l10 = Structure([[2, 2, 0], [-2, 2, 0], [0, 0, 4]], ["Cu", "Au"], [[0] * 3, [0.5] * 3])
        >>> plane = diffuse_scattering([map_structure(fcc, l10 * 2).ordering], (1, 1, 0), extent=1)
        >>> np.abs(plane.hkl[np.nanargmax(plane.intensity)]).tolist()  # the superlattice peak
        [0.0, 0.0, 1.0]
    """
    mapped = as_orderings(list(orderings))
    if len({ordering.supercell for ordering in mapped}) != 1:
        raise InputError("Diffuse scattering needs one or more orderings, all in one supercell.")
    plane = Plane(mapped[0].supercell, zone_axis, extent, weights)
    return plane.mean(np.array([plane.measure(ordering) for ordering in mapped]))


class Plane:
    """The waves of a plane that fit one supercell. See `diffuse_scattering`."""

    def __init__(
        self,
        supercell: Supercell,
        zone_axis: Sequence[int] = (0, 0, 1),
        extent: float = 3.0,
        weights: Mapping[str, float] | None = None,
    ) -> None:
        lattice, self.zone_axis = supercell.lattice, tuple(zone_axis)
        if len(zone_axis) != 3 or not any(zone_axis) or not extent > 0:
            raise InputError("diffuse needs a zone_axis such as [1, -1, 0], and an extent above 0.")
        conventional = conventional_cell(lattice)
        normal = np.array(zone_axis) @ conventional
        radius = extent / np.linalg.norm(conventional, axis=1).min() * (1 + 1e-9)
        waves = _waves(supercell, normal, radius)
        self.hkl = (waves @ conventional.T).round(8) + 0.0
        self.xy = 2 * np.pi * waves @ _axes(waves, self.hkl, normal).T
        primitive = waves @ lattice.cell.T
        self._bragg = np.abs(primitive - primitive.round()).max(axis=1) < 1e-6
        # On the torus, the sum over cells for every wave is one Fourier transform.
        torus = Torus(supercell.hnf)
        self._shape = tuple(torus.shape)
        self._order = np.argsort(torus.number(torus.point(supercell.cells)))
        units = supercell.cells[self._order[torus.number(np.eye(3, dtype=np.int64) % torus.shape)]]
        turns = np.rint(primitive @ units.T * torus.shape).astype(np.int64)
        self._rows = torus.number(turns % torus.shape)
        self._phases = np.exp(-2j * np.pi * lattice.positions[lattice.active] @ primitive.T)
        self._strengths = _strengths(supercell, weights)

    def measure(self, ordering: Ordering) -> np.ndarray:
        """The intensity at each wave. An ordering with no contrast scatters nothing."""
        lattice = ordering.lattice
        by_site = self._strengths[ordering.species_numbers].reshape(lattice.n_sites, -1)
        contrast, sublattices = by_site[lattice.active], lattice.sublattices[lattice.active]
        for number in np.unique(sublattices):
            contrast[sublattices == number] -= contrast[sublattices == number].mean()
        laue = (contrast**2).sum()
        if laue < 1e-12:
            return np.zeros(len(self._rows))
        sums = np.fft.fftn(contrast[:, self._order].reshape(-1, *self._shape), axes=(1, 2, 3))
        amplitudes = (sums.reshape(len(contrast), -1)[:, self._rows] * self._phases).sum(axis=0)
        return np.asarray(np.abs(amplitudes) ** 2 / laue)

    def mean(self, samples: np.ndarray) -> DiffuseMap:
        """The map of rows from `measure`, or of their means over blocks, taken as independent."""
        samples = np.where(self._bragg, np.nan, samples)
        error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples)) if len(samples) > 1 else None
        return DiffuseMap(self.hkl, self.xy, samples.mean(axis=0), error, self.zone_axis)


def _strengths(supercell: Supercell, weights: Mapping[str, float] | None) -> np.ndarray:
    """The scattering strength of each species of the lattice."""
    lattice = supercell.lattice
    if not weights:
        return np.array([atomic_numbers.get(element_of(s), 0) for s in lattice.all_species], float)
    names = known_names(lattice, weights, "diffuse.weights")
    given = {VACANCY: 0.0} | dict(zip(names, weights.values(), strict=True))
    found = {
        s: next((given[n] for n in names_for(s) if n in given), None) for s in lattice.all_species
    }
    mixed = {name for site in lattice.active for name in lattice.species[site]}
    if missing := [name for name, weight in found.items() if weight is None and name in mixed]:
        raise InputError(f"diffuse.weights: give one for {', '.join(missing)} too.")
    return np.array([weight or 0.0 for weight in found.values()])


def _waves(supercell: Supercell, normal: np.ndarray, radius: float) -> np.ndarray:
    """The supercell's reciprocal vectors (1/Å, without 2π) in the plane, out to a radius."""
    inverse = np.linalg.inv(supercell.cell)
    a, b, c = np.rint(normal @ inverse * supercell.size).astype(np.int64).tolist()
    basis = [[1, 0, 0], [0, 1, 0]]
    if g := gcd(a, b):
        # Two whole vectors that span all m with m . (a, b, c) = 0, from x a + y b = g.
        x = pow(a // g, -1, abs(b // g)) if b else a // g
        y, h = (g - x * a) // b if b else 0, gcd(g, c)
        basis = [[b // g, -a // g, 0], [-x * c // h, -y * c // h, g // h]]
    steps = np.array(basis) @ inverse.T
    if (count := np.pi * radius**2 / np.linalg.norm(np.cross(*steps))) > MAX_WAVES:
        raise InputError(
            f"The plane holds {count:,.0f} waves; the limit is {MAX_WAVES:,}. Lower diffuse.extent."
        )
    out_of_reach = 2 * radius * normal / np.linalg.norm(normal)
    return np.asarray(lattice_points(np.vstack([steps, out_of_reach]), radius)[:, :2] @ steps)


def _axes(waves: np.ndarray, hkl: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Two unit vectors in the plane, the first along its shortest wave with whole indices."""
    lengths = np.linalg.norm(waves, axis=1).round(9)
    broken = np.abs(hkl - hkl.round()).max(axis=1) > 1e-6
    first = waves[np.lexsort((*-hkl.T[::-1], lengths, broken, lengths == 0))[0]]
    if not first.any():
        raise InputError("No wave in this plane fits the cell. Raise diffuse.extent.")
    second = np.cross(normal, first)
    # Positive indices go upwards.
    axes = np.array([first, second if waves @ second @ hkl.sum(axis=1) > -1e-9 else -second])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))
