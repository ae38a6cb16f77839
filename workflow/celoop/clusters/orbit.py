"""An orbit: symmetry-equivalent clusters and the correlation functions on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_NAMES = ("constant", "point", "pair", "triplet", "quadruplet", "quintuplet", "sextuplet")


def order_name(order: int) -> str:
    """Return the word for a cluster of `order` sites; order -1 is the Ewald term."""
    if order < 0:
        return "Ewald"
    return _NAMES[order] if order < len(_NAMES) else f"{order}-site cluster"


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """All the clusters per primitive cell that symmetry makes equivalent.

    A labelling puts one non-constant site function on each site of a cluster. Labellings that
    the cluster's own symmetry turns into each other make up one correlation function.

    Attributes:
        index: Its place in the space's list of orbits.
        diameter: The largest distance between two of a cluster's sites, in Å.
        sites: `(multiplicity, order)` primitive sites. Every row is an image of the first, site
            by site.
        cells: `(multiplicity, order, 3)` cells of those sites.
        site_functions: For each site of a cluster, its basis as `[function, species]`.
        function_of: For each labelling (one axis per site), its correlation function.
        columns: The column of each correlation function in a feature vector.
    """

    index: int
    diameter: float
    sites: np.ndarray
    cells: np.ndarray
    site_functions: tuple[np.ndarray, ...]
    function_of: np.ndarray
    columns: np.ndarray

    @property
    def order(self) -> int:
        """The number of sites in a cluster."""
        return self.sites.shape[1]

    @property
    def multiplicity(self) -> int:
        """The number of clusters per primitive cell."""
        return self.sites.shape[0]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of species on each site of a cluster."""
        return tuple(basis.shape[1] for basis in self.site_functions)

    @property
    def label(self) -> str:
        """A short name, such as `orbit 3 (pair, 2.97 Å)`."""
        size = f", {self.diameter:.2f} Å" if self.order > 1 else ""
        return f"orbit {self.index} ({order_name(self.order)}{size})"

    @cached_property
    def degeneracies(self) -> np.ndarray:
        """The number of labellings in each correlation function."""
        return np.bincount(self.function_of.ravel())

    @cached_property
    def labellings(self) -> np.ndarray:
        """`(functions, order)`: the first labelling of each function, numbered from 1."""
        first = np.unique(self.function_of, return_index=True)[1]
        every = np.indices(self.function_of.shape).reshape(self.order, self.function_of.size)
        return every.T[first] + 1

    @cached_property
    def tables(self) -> np.ndarray:
        """`(functions, *shape)`: each function's value on a cluster, by the species on it."""
        return self._tabulate(np.diag(1 / self.degeneracies))

    def energy_table(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the eV of one cluster by the species on it, given the space's coefficients."""
        ecis = coefficients[self.columns] / (self.multiplicity * self.degeneracies)
        return self._tabulate(ecis[:, None])[0]

    def sum_functions(self, counts: np.ndarray) -> np.ndarray:
        """Return `(n, functions)` sums over clusters from `(*shape, n)` counts of decorations."""
        values = counts
        for basis in self.site_functions:
            # Each product consumes the leading axis and appends its functions as the last.
            values = values.reshape(basis.shape[1], -1).T @ basis.T
        grouped = values.reshape(-1, self.function_of.size)[:, self._by_function]
        starts = np.cumsum(self.degeneracies) - self.degeneracies
        return np.add.reduceat(grouped, starts, axis=1) / self.degeneracies

    @cached_property
    def _by_function(self) -> np.ndarray:
        return np.argsort(self.function_of.ravel(), kind="stable")

    def _tabulate(self, weights: np.ndarray) -> np.ndarray:
        """Return `(n, *shape)` sums over labellings, given `(functions, n)` weights."""
        values = weights[self.function_of.ravel()]
        for basis in self.site_functions:
            values = values.reshape(len(basis), -1).T @ basis
        return values.reshape(-1, *self.shape)

    def __repr__(self) -> str:
        return f"<{self.label}, multiplicity {self.multiplicity}, {len(self.columns)} functions>"
