"""Which columns are penalized, signed, grouped or dependent on others."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from celoop.support.errors import InputError


class Family(NamedTuple):
    """Each column's ancestors and descendants, itself included, as compressed sparse rows."""

    up_start: np.ndarray
    up: np.ndarray
    down_start: np.ndarray
    down: np.ndarray


@dataclass(frozen=True, eq=False)
class Terms:
    """The part of a regression problem that does not depend on the data.

    A group is held as a ring of edges whose columns share the price of one term, so the solvers
    need only one rule: a column is active only if all its ancestors are.
    """

    penalized: np.ndarray
    nonnegative: np.ndarray
    groups: np.ndarray
    edges: np.ndarray

    @classmethod
    def build(
        cls,
        n_columns: int,
        hierarchy: ArrayLike | None = None,
        unpenalized: ArrayLike | None = None,
        nonnegative: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> "Terms":
        """Check column indices, (parent, child) rows and group labels against `n_columns`."""
        pairs = _indices(hierarchy, n_columns, "hierarchy")
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise InputError(f"hierarchy has shape {pairs.shape}: give rows of (parent, child).")
        labels = np.arange(n_columns) if groups is None else np.asarray(groups)
        if labels.shape != (n_columns,):
            raise InputError(
                f"groups has shape {labels.shape}: give one label for each of {n_columns} columns."
            )
        labels = np.unique(labels, return_inverse=True)[1]
        edges = np.unique(np.vstack([pairs.reshape(-1, 2), _rings(labels)]), axis=0)
        return cls(
            penalized=~_mask(unpenalized, n_columns, "unpenalized"),
            nonnegative=_mask(nonnegative, n_columns, "nonnegative"),
            groups=labels,
            edges=np.ascontiguousarray(edges[edges[:, 0] != edges[:, 1]]),
        )

    def __len__(self) -> int:
        return len(self.penalized)

    @cached_property
    def free(self) -> np.ndarray:
        """The columns with neither a penalty nor a sign."""
        return ~self.penalized & ~self.nonnegative

    @cached_property
    def share(self) -> np.ndarray:
        """Each column's share of the price of a term."""
        sizes = np.bincount(self.groups, weights=self.penalized)
        return self.penalized / np.maximum(sizes[self.groups], 1.0)

    @cached_property
    def forced(self) -> np.ndarray:
        """The columns in every model: the unpenalized ones and their ancestors."""
        return self.closed(~self.penalized)

    @cached_property
    def family(self) -> Family:
        """The transitive closure of the edges, for the kernels."""
        up, down = self._ancestors, self._ancestors.T.tocsr()
        parts = (up.indptr, up.indices, down.indptr, down.indices)
        return Family(*(part.astype(np.int64) for part in parts))

    def closed(self, support: np.ndarray) -> np.ndarray:
        """`support` with all its ancestors."""
        return self._ancestors.T @ support

    def restricted(self, kept: np.ndarray) -> "Terms":
        """The terms of some columns, which must include their own ancestors."""
        edges = (np.cumsum(kept) - 1)[self.edges[kept[self.edges[:, 1]]]]
        return Terms(self.penalized[kept], self.nonnegative[kept], self.groups[kept], edges)

    def descendants(self, column: int) -> np.ndarray:
        """The columns that leave a model with `column`, itself included."""
        family = self.family
        return family.down[family.down_start[column] : family.down_start[column + 1]]

    @cached_property
    def _ancestors(self) -> sparse.csr_array:
        parents, children = self.edges.T
        reach = sparse.csr_array(
            (np.ones(len(parents), dtype=bool), (children, parents)), shape=(len(self), len(self))
        ) + sparse.eye_array(len(self), dtype=bool, format="csr")
        while (further := reach @ reach).nnz > reach.nnz:
            reach = further
        reach.sort_indices()
        return reach


def _indices(values: ArrayLike | None, n_columns: int, name: str) -> np.ndarray:
    """Column indices; negative ones count from the end."""
    try:
        array = np.asarray([] if values is None else values)
    except ValueError as error:
        raise InputError(
            f"{name} is ragged: give column indices, in rows of one length."
        ) from error
    if array.dtype.kind not in "iuf" or np.any(array != np.round(array)):
        raise InputError(f"{name} must hold column indices (whole numbers), not {values!r}.")
    outside = array[(array < -n_columns) | (array >= n_columns)]
    if outside.size:
        raise InputError(f"{name} names column {outside[0]}, but X has {n_columns} columns.")
    return array.astype(np.int64) % n_columns


def _mask(values: ArrayLike | None, n_columns: int, name: str) -> np.ndarray:
    """The columns named by indices, or by one boolean per column."""
    given = np.asarray(list(values) if isinstance(values, set | frozenset) else values)
    if given.dtype == bool and given.shape == (n_columns,):
        return given.copy()
    mask = np.zeros(n_columns, dtype=bool)
    if values is not None:
        mask[_indices(given, n_columns, name)] = True
    return mask


def _rings(labels: np.ndarray) -> np.ndarray:
    """Edges from each column to the next of its group, and from the last to the first."""
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    rings = [np.column_stack([ring, np.roll(ring, -1)]) for ring in members if len(ring) > 1]
    return np.vstack([np.empty((0, 2), dtype=np.int64), *rings])
