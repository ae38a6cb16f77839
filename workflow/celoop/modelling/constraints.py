"""Inequalities that keep a model's hull the same as that of the reference energies."""

import numpy as np

from celoop.analysis.hull import Hull
from celoop.modelling.dataset import Dataset
from celoop.regression.problem import Inequalities


class GroundStateConditions:
    """The conditions for one training set, as the paper suggests in its discussion.

    Every other structure must lie above the ground states that it decomposes into. A ground state
    must lie below every mixture of the others; those are too many to list, so the lowest mixture in
    the reference comes first, and `cuts` adds any that a model prefers.

    Each condition must hold by `margin` (eV/atom), or by as much as in the reference if that is
    less. Rows are per atom, times the mean atoms per primitive cell to match the feature matrix.
    """

    def __init__(self, dataset: Dataset, margin: float) -> None:
        self._dataset, self._margin = dataset, margin
        self._hull = Hull(dataset.amounts, dataset.energies)
        self._per_atom = dataset.features / dataset.atoms[:, None]
        excited = np.flatnonzero(self._hull.above > 0).tolist()
        comparisons = [(row, *self._hull.decomposition(row), 1.0) for row in excited]
        comparisons += [self._against_rivals(row) for row in self._interior()]
        self._owners = np.array([comparison[0] for comparison in comparisons], dtype=int)
        self.initial = self._inequalities(comparisons)

    def cuts(self, coefficients: np.ndarray) -> Inequalities:
        """The conditions for the ground states that this model lifts off its hull."""
        vertices = self._hull.vertices
        model = Hull(self._hull.fractions[vertices], self._per_atom[vertices] @ coefficients)
        comparisons = []
        for lifted in np.flatnonzero(model.above > 0).tolist():
            parts, shares = model.decomposition(lifted)
            comparisons.append((vertices[lifted], vertices[parts], shares, -1.0))
        return self._inequalities(comparisons)

    def broken(self, coefficients: np.ndarray) -> np.ndarray:
        """The rows that the model puts on the wrong side of the mixture they are compared with."""
        matrix, bounds = self.initial
        wrong = self._owners[(matrix @ coefficients <= 1e-9) & (bounds > 1e-7)]
        vertices = self._hull.vertices
        model = Hull(self._hull.fractions[vertices], self._per_atom[vertices] @ coefficients)
        return np.union1d(wrong, vertices[model.above > 0])

    def _interior(self) -> np.ndarray:
        return np.setdiff1d(self._hull.vertices, self._hull.end_members)

    def _against_rivals(self, row: int) -> tuple[int, np.ndarray, np.ndarray, float]:
        """A ground state against the lowest mixture of the others."""
        vertices, energies = self._hull.vertices, self._hull.energies
        raised = energies[vertices] + (vertices == row) * (1.0 + np.ptp(energies[vertices]))
        without = Hull(self._hull.fractions[vertices], raised)
        parts, shares = without.decomposition(int(np.searchsorted(vertices, row)))
        return row, vertices[parts], shares, -1.0

    def _inequalities(
        self, comparisons: list[tuple[int, np.ndarray, np.ndarray, float]]
    ) -> Inequalities:
        """For each (row, parts, shares, sign): sign * (row - mixture) >= margin."""
        table = np.column_stack([self._per_atom, self._hull.energies])
        rows = np.reshape(
            [
                sign * (table[row] - shares @ table[parts])
                for row, parts, shares, sign in comparisons
            ],
            (len(comparisons), table.shape[1]),
        )
        atoms = self._dataset.atoms.mean()
        return Inequalities(atoms * rows[:, :-1], atoms * np.clip(rows[:, -1], 0.0, self._margin))
