"""Convex hulls of energy over composition, in any number of components."""

from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog, nnls
from scipy.spatial import ConvexHull, QhullError

from celoop.support.errors import InputError

ON_HULL = 1e-7
"""A structure within this many eV/atom of the hull is on it."""

_SAME_COMPOSITION = 1e-9
# Facets multiply so fast with dimension that beyond this only those in use are found. At this
# dimension, listing all is still the faster way for up to so many compositions.
_MAX_FACET_DIMENSION, _MAX_LISTED = 5, 300


class Hull:
    """The lower convex hull of energy over composition, in any number of elements.

    The compositions may span fewer dimensions than there are elements, as those of a
    pseudo-binary do, and energies may tie.

    Args:
        amounts: A row for each structure, with its number of atoms of each element. Any cell size
            will do for each row.
        energies: The energy of each row's atoms, in eV.

    Attributes:
        fractions: The atomic fractions of each structure.
        energies: Each structure's energy, in eV/atom.
        dimension: The number of independent directions that the compositions span.
        lowest: The index of the lowest structure at each distinct composition.
        above: Each structure's height above the hull, in eV/atom.
        ground_states: The indices of the structures on the hull, all of them where several tie.

    Raises:
        InputError: If there is no structure, the shapes do not match, or a structure has no atoms
            or no finite energy.

    Example:
        >>> from celoop import Hull
        >>> hull = Hull([[1, 0], [3, 1], [1, 1], [0, 1]], [0, -0.1, -0.2, 0])
        >>> hull.ground_states.tolist(), hull.above.round(6).tolist()
        ([0, 2, 3], [0.0, 0.025, 0.0, 0.0])
        >>> [part.round(6).tolist() for part in hull.decomposition(1)]
        [[0, 2], [0.5, 0.5]]
        >>> hull.distance([[1, 3]], [-0.4]).round(6).tolist()
        [-0.05]
    """

    def __init__(self, amounts: ArrayLike, energies: ArrayLike) -> None:
        self.fractions, self.energies = _per_atom(amounts, energies)
        if not len(self.energies):
            raise InputError("a hull needs at least one structure")
        self.lowest, self._composition = _lowest_by_composition(self.fractions, self.energies)
        fractions = self.fractions[self.lowest]
        self._centre = fractions.mean(axis=0)
        _, spread, axes = np.linalg.svd(fractions - self._centre, full_matrices=False)
        self._axes = axes[spread > _SAME_COMPOSITION * np.sqrt(len(fractions))]
        self.dimension = len(self._axes)
        self._points = self._coordinates(fractions)
        most = _MAX_FACET_DIMENSION - (len(fractions) > _MAX_LISTED)
        self._facets, _ = _lower_facets(self._points, self.energies[self.lowest], most)
        self._planes = self._supporting_planes(self._points)
        floor = np.einsum("ij,ij->i", self._planes, self._points)
        above = self.energies - floor[self._composition]
        self.above = np.where(above > ON_HULL, above, 0.0)
        self.ground_states = np.flatnonzero(self.above == 0)

    @cached_property
    def vertices(self) -> np.ndarray:
        """Indices of one ground state for each composition that has any."""
        return np.sort(self.lowest[self.above[self.lowest] == 0])

    @cached_property
    def end_members(self) -> np.ndarray:
        """Indices of the ground states whose compositions are not mixtures of others."""
        fractions = self.fractions[self.vertices]
        # Most are mixtures of the few that are richest in some element, which is quick to see.
        richest = np.unique(fractions.argmax(axis=0))
        inner = np.array([_is_mixture(fractions[richest], row) for row in fractions])
        inner[richest] = False
        fractions = fractions[~inner]
        extreme = [
            not _is_mixture(np.delete(fractions, row, axis=0), fractions[row])
            for row in range(len(fractions))
        ]
        return self.vertices[~inner][extreme]

    @cached_property
    def formation_energies(self) -> np.ndarray:
        """Each structure's eV/atom relative to the lowest mixture of the end members."""
        ends = Hull(self.fractions[self.end_members], self.energies[self.end_members])
        return self.energies - ends._floor(self.fractions[self.lowest])[self._composition]

    @cached_property
    def tie_lines(self) -> np.ndarray:
        """Pairs of ground states that coexist; none if the hull is flat or above 5 dimensions."""
        _, simplices = _lower_facets(self._points, self.energies[self.lowest], _MAX_FACET_DIMENSION)
        corners = self.lowest[simplices].tolist()
        pairs = {pair for facet in corners for pair in combinations(sorted(facet), 2)}
        return np.array(sorted(pairs), dtype=int).reshape(-1, 2)

    @cached_property
    def chemical_potentials(self) -> np.ndarray:
        """eV per atom of each element: a row for each facet that some structure lies over."""
        return self._potentials(self._planes)

    @cached_property
    def facet_potentials(self) -> np.ndarray:
        """The same for every facet, in as few dimensions as allow listing them all."""
        return self._potentials(self._planes if self._facets is None else self._facets)

    def tangent(self, amounts: np.ndarray) -> np.ndarray | None:
        """Return the eV per atom of each element on a plane that touches the hull at `amounts`.

        Outside the hull's range of compositions there is none.
        """
        # In meV, to stay clear of the solver's tolerances.
        energies, fractions = 1000 * self.energies[self.vertices], self.fractions[self.vertices]
        mixture = linprog(energies, A_eq=fractions.T, b_eq=amounts, method="highs-ds")
        return mixture.eqlin.marginals / 1000 if mixture.success else None

    def decomposition(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Find the ground states that a structure splits into. A ground state stays itself.

        Args:
            index: The structure's row.

        Returns:
            The indices of those ground states, and the share of the atoms that each takes.
        """
        if self.above[index] == 0:
            return np.array([index]), np.ones(1)
        plane = self._planes[self._composition[index]]
        heights = self.energies[self.vertices] - (
            self._points[self._composition[self.vertices]] @ plane
        )
        touching = self.vertices[heights <= 10 * ON_HULL]
        shares, _ = nnls(self.fractions[touching].T, self.fractions[index])
        used = shares > 1e-10
        return touching[used], shares[used] / shares[used].sum()

    def distance(self, amounts: ArrayLike, energies: ArrayLike) -> np.ndarray:
        """Measure how far other structures lie above the hull.

        Args:
            amounts: Their atoms, with the same columns as the hull's.
            energies: Their energies, in eV.

        Returns:
            Each height in eV/atom, negative below the hull. A composition that no mixture of the
            hull's structures can make is at minus infinity, since it would be a ground state
            whatever its energy.

        Raises:
            InputError: If a structure has no atoms or no finite energy.
        """
        fractions, per_atom = _per_atom(amounts, energies)
        first, composition = _lowest_by_composition(fractions, per_atom)
        ends = self.fractions[self.end_members]
        inside = np.array([_is_mixture(ends, row) for row in fractions[first]], dtype=bool)
        floor = np.full(len(first), np.inf)
        floor[inside] = self._floor(fractions[first][inside])
        return per_atom - floor[composition]

    def _potentials(self, planes: np.ndarray) -> np.ndarray:
        planes = np.unique(planes, axis=0)
        slopes = planes[:, :-1] @ self._axes
        return np.asarray(slopes + (planes[:, -1] - slopes @ self._centre)[:, None])

    def _coordinates(self, fractions: np.ndarray) -> np.ndarray:
        """Return independent coordinates of compositions, followed by a column of ones."""
        reduced = (fractions - self._centre) @ self._axes.T
        return np.column_stack([reduced, np.ones(len(fractions))])

    def _floor(self, fractions: np.ndarray) -> np.ndarray:
        """Return the hull's eV/atom at compositions within its range."""
        points = self._coordinates(fractions)
        return np.einsum("ij,ij->i", self._supporting_planes(points), points)

    def _supporting_planes(self, points: np.ndarray) -> np.ndarray:
        """Return for each point the plane that touches the hull from below there."""
        if self._facets is not None:
            return self._facets[[np.argmax(self._facets @ point) for point in points]]
        from celoop.analysis.facet_walk import planes_under

        return planes_under(self._points, self.energies[self.lowest], points)


def compare_ground_states(
    amounts: ArrayLike, reference: ArrayLike, predicted: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Compare the ground states of a model with those of the reference energies.

    Args:
        amounts: A row for each structure, with its number of atoms of each element.
        reference: The calculated energy of each row's atoms, in eV.
        predicted: The model's energy of them, in eV.

    Returns:
        The indices of the spurious ground states, which only the model has, and the indices of
        those that it misses.

    Raises:
        InputError: As `Hull` does.

    Example:
        >>> from celoop import compare_ground_states
        >>> amounts = [[1, 0], [3, 1], [1, 1], [0, 1]]
        >>> reference, predicted = [0, -0.1, -0.2, 0], [0, -0.3, -0.2, 0]
        >>> spurious, missing = compare_ground_states(amounts, reference, predicted)
        >>> spurious.tolist(), missing.tolist()
        ([1], [])
    """
    return compare_hulls(Hull(amounts, reference), Hull(amounts, predicted))


def compare_hulls(reference: Hull, predicted: Hull) -> tuple[np.ndarray, np.ndarray]:
    """Return the structures on the predicted hull only, and those on the reference hull only."""
    true, ours = reference.ground_states, predicted.ground_states
    return np.setdiff1d(ours, true), np.setdiff1d(true, ours)


def _per_atom(amounts: ArrayLike, energies: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return atomic fractions and eV/atom."""
    counts, totals = np.asarray(amounts, dtype=float), np.asarray(energies, dtype=float)
    if counts.ndim != 2 or totals.shape != counts.shape[:1]:
        raise InputError(
            f"a hull needs a row of amounts for each energy, not shapes {counts.shape} "
            f"and {totals.shape}"
        )
    atoms = counts.sum(axis=1)
    usable = (atoms > 0) & np.isfinite(atoms) & np.isfinite(totals)
    if not usable.all():
        raise InputError(
            f"structure {np.argmin(usable)} of the hull has no atoms or no finite energy"
        )
    return counts / atoms[:, None], totals / atoms


def _lowest_by_composition(
    fractions: np.ndarray, energies: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest structure of each distinct composition, and each structure's group."""
    by_energy = np.argsort(energies, kind="stable")
    # The offset keeps simple fractions such as 1/1024 off the rounding boundary.
    rounded = np.floor(fractions[by_energy] / _SAME_COMPOSITION + 0.4142).astype(np.int64)
    _, first, inverse = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    composition = np.empty(len(energies), dtype=int)
    composition[by_energy] = inverse.ravel()
    return by_energy[first], composition


def _is_mixture(parts: np.ndarray, fractions: np.ndarray) -> bool:
    """Tell whether a composition can be mixed from the rows of `parts`."""
    return len(parts) > 0 and bool(nnls(parts.T, fractions)[1] < 10 * _SAME_COMPOSITION)


def _lower_facets(
    points: np.ndarray, energies: np.ndarray, max_dimension: int
) -> tuple[np.ndarray | None, np.ndarray]:
    """Return the planes (None where they cannot be listed) and corners of the lower facets."""
    no_corners = np.empty((0, points.shape[1]), dtype=int)
    # Taking out the linear trend leaves the facets as they are and conditions Qhull's input.
    trend = np.linalg.lstsq(points, energies, rcond=None)[0]
    residual = energies - points @ trend
    scale = np.abs(residual).max()
    if scale < ON_HULL / 2:
        return trend[None], no_corners
    if points.shape[1] - 1 > max_dimension:
        return None, no_corners
    lifted = np.column_stack([points[:, :-1], residual / scale])
    lid = np.append(points[:, :-1].mean(axis=0), 3.0)
    try:
        hull = ConvexHull(np.vstack([lifted, lid]))
    except QhullError:
        return None, no_corners
    is_lower = hull.equations[:, -2] < -1e-7
    lower = np.unique(hull.equations[is_lower], axis=0)
    planes = trend - scale * np.delete(lower, -2, axis=1) / lower[:, -2:-1]
    return planes, hull.simplices[is_lower]
