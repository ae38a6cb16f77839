"""Clusters and correlations the slow and obvious way, from Cartesian coordinates."""

from itertools import combinations, product

import numpy as np
from pymatgen.symmetry.analyzer import SpacegroupAnalyzer

from celoop.lattice.ordering import Ordering


def random_ordering(supercell, rng, neutral=False):
    while True:
        codes = [rng.integers(len(site), size=supercell.size) for site in supercell.lattice.species]
        ordering = Ordering(supercell, np.concatenate(codes))
        if not (neutral and ordering.charge):
            return ordering


class BruteForce:
    """Each column of a space as a set of labelled clusters, found with pymatgen's symmetry."""

    def __init__(self, space):
        self.space, self.lattice = space, space.lattice
        operations = SpacegroupAnalyzer(self.lattice.to_structure()).get_symmetry_operations()
        self.columns = {}
        for orbit in space.orbits[1:]:
            points = self.lattice.positions[orbit.sites[0]] + orbit.cells[0]
            images = [self.locate(operation.operate_multi(points)) for operation in operations]
            for column, labels in zip(orbit.columns.tolist(), orbit.labellings, strict=True):
                self.columns[column] = {self.key(image, labels) for image in images}

    def locate(self, points):
        """The (site, cell) at each fractional position."""
        offsets = points[:, None] - self.lattice.positions
        sites = np.abs(offsets - np.rint(offsets)).sum(axis=2).argmin(axis=1)
        cells = np.rint(points - self.lattice.positions[sites]).astype(int)
        return list(zip(sites.tolist(), map(tuple, cells.tolist()), strict=True))

    @staticmethod
    def key(cluster, labels):
        """A labelled cluster, up to translation."""
        origin = min(cluster)[1]
        return frozenset(
            (site, tuple(a - b for a, b in zip(cell, origin, strict=True)), int(label))
            for (site, cell), label in zip(cluster, labels, strict=True)
        )

    def every_labelled_cluster(self, reach=3):
        cells = list(product(range(-reach, reach + 1), repeat=3))
        sites = [(site, cell) for site in self.lattice.active.tolist() for cell in cells]
        points = np.array([self.lattice.positions[s] + c for s, c in sites]) @ self.lattice.cell
        distances = np.linalg.norm(points[:, None] - points, axis=-1)
        found = set()
        for order, cutoff in {1: 0, **self.space.cutoffs}.items():
            for home in (i for i, (_, cell) in enumerate(sites) if not any(cell)):
                near = [i for i in np.flatnonzero(distances[home] < cutoff + 1e-6) if i != home]
                for rest in combinations(near, order - 1):
                    if all(distances[pair] < cutoff + 1e-6 for pair in combinations(rest, 2)):
                        cluster = [sites[i] for i in (home, *rest)]
                        choices = [range(1, len(self.lattice.species[s])) for s, _ in cluster]
                        found |= {self.key(cluster, labels) for labels in product(*choices)}
        return found

    def correlations(self, ordering):
        supercell, functions = ordering.supercell, self.space.site_functions
        to_supercell = np.linalg.inv(supercell.matrix)
        cache = {}

        def occupants(site, cell):
            if (site, cell) not in cache:
                points = (self.lattice.positions[site] + cell + supercell.cells) @ to_supercell
                offsets = points[:, None] - supercell.positions
                nearest = np.abs(offsets - np.rint(offsets)).sum(axis=2).argmin(axis=1)
                cache[site, cell] = ordering.occupancy[nearest]
            return cache[site, cell]

        def value(cluster):
            factors = [functions[s][label - 1, occupants(s, cell)] for s, cell, label in cluster]
            return np.prod(factors, axis=0).mean()

        return np.array([1, *(np.mean(list(map(value, c))) for c in self.columns.values())])

    def contained(self):
        """Every (parent, child) of columns, however many sites smaller the parent is."""
        column_of = {key: column for column, keys in self.columns.items() for key in keys}
        pairs = set()
        for child, keys in self.columns.items():
            cluster = min(map(sorted, keys))
            for size in range(1, len(cluster)):
                for part in combinations(cluster, size):
                    key = self.key([p[:2] for p in part], [p[2] for p in part])
                    if key in column_of:
                        pairs.add((column_of[key], child))
        return pairs
