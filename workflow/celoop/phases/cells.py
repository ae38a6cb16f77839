"""Simulation cells that fit a phase, and that extend only where the model couples its sites."""

from functools import lru_cache

import numpy as np

from celoop.lattice.hermite import cyclic_form, hermite_form
from celoop.lattice.supercell import Supercell, distinct_supercells
from celoop.sampling.chain.terms import ChainTerms

# A cell for the disordered phase should fit as many orderings as it can.
_RICH_REPEATS = np.array([1, 2, 4, 6, 8, 12, 16, 18, 24, 30, 36, 48, 60, 72, 96, 120, 240])
_LARGEST_CLOSURE = 64


class Shapes:
    """The cells of one model.

    `rank` is the number of directions in which its interactions connect: 2 for uncoupled layers
    and 1 for chains. A cell then holds one layer or chain, since a second would order by itself.
    """

    def __init__(self, terms: ChainTerms) -> None:
        self.lattice = terms.space.lattice
        periodic = np.array(self.lattice.periodicity.periodic, dtype=np.int64).reshape(-1, 3)
        loops = periodic if terms.ewald else _loops(terms)
        if not len(loops):
            # No interaction leaves the cell, so any shape will do: treat the model as a chain.
            loops = np.vstack([periodic, [0, 0, 1]])[:1]
        self.rank = int(np.linalg.matrix_rank(loops))
        self._axes = np.eye(3, dtype=np.int64)
        if self.rank < 3:
            self._axes = _axes_ending_in(loops, self.rank)

    def small_cells(self, size: int) -> list[Supercell]:
        """The distinct cells of `size` primitive cells."""
        if self.rank == 3:
            return list(distinct_supercells(self.lattice, size))
        forms = [
            [[1, 0, 0], [0, a, b], [0, 0, size // a]]
            for a in range(1, size + 1 if self.rank == 2 else 2)
            if size % a == 0
            for b in range(size // a if self.rank == 2 else 1)
        ]
        cells = [Supercell(self.lattice, np.array(form) @ self._axes) for form in forms]
        return list({str(min(c.rotated_forms.tolist())): c for c in reversed(cells)}.values())

    def elongated(self, size: int) -> Supercell:
        """Some cell of exactly `size` primitive cells."""
        return Supercell(self.lattice, np.diag([1, 1, size]) @ self._axes)

    def closure(self, cell: Supercell) -> Supercell:
        """The smallest cell that fits every rotation of `cell`, or `cell` if that is too large."""
        common = _closure(cell)
        if self.rank < 3:
            rows = self._rows(cell)
            rows[-self.rank :] = self._rows(common)[-self.rank :]
            common = Supercell(self.lattice, rows)
        return common if common.size <= _LARGEST_CLOSURE else cell

    def is_closed(self, cell: Supercell) -> bool:
        """Whether the `closure` of `cell` does fit every rotation of it."""
        return self.rank < 3 or _closure(cell).size <= _LARGEST_CLOSURE

    def around(self, cell: Supercell, size: float) -> Supercell:
        """A compact multiple of `cell` with about `size` primitive cells."""
        rows, n = self._compact(cell), self.rank
        lengths = np.linalg.norm(rows[-n:] @ self.lattice.cell, axis=1)
        ideal = (size / cell.size * lengths.prod()) ** (1 / n) / lengths
        if cell.size == 1 and n > 1:
            repeats = np.ones(n)
            for axis in np.argsort(ideal):
                repeats[axis] = _RICH_REPEATS[np.abs(np.log(_RICH_REPEATS / ideal[axis])).argmin()]
                # The other axes make up for half of the rounding each.
                ideal = ideal * (ideal[axis] / repeats[axis]) ** 0.5
        else:
            # Even repeats leave room for an order that doubles the cell.
            repeats = np.where(ideal > 5, 2 * np.rint(ideal / 2), np.rint(ideal).clip(1))
        rows[-n:] *= repeats.astype(np.int64)[:, None]
        return Supercell(self.lattice, rows)

    def doubled(self, cell: Supercell) -> Supercell:
        """A cell from `around`, with twice its lengths."""
        rows = cell.matrix.copy()
        rows[-self.rank :] *= 2
        return Supercell(self.lattice, rows)

    def _rows(self, cell: Supercell) -> np.ndarray:
        """Vectors of the cell, of which the last `rank` lie in the layer or along the chain."""
        inside = np.rint(cell.hnf @ np.linalg.inv(self._axes)).astype(np.int64)
        return hermite_form(inside) @ self._axes

    def _compact(self, cell: Supercell) -> np.ndarray:
        from ase.geometry import minkowski_reduce

        rows = self._rows(cell)
        if self.rank == 1:
            return rows
        periodic = np.arange(3) >= 3 - self.rank
        return np.array(minkowski_reduce(rows @ self.lattice.cell, pbc=periodic)[1] @ rows)


def _loops(terms: ChainTerms) -> np.ndarray:
    """The translations by which a walk along the interactions can come back to its own site."""
    blocks = terms.blocks
    first = np.searchsorted(blocks.owners, blocks.owners)
    starts = np.concatenate([terms.pair_sites[:, 0], blocks.sites[first], blocks.sites])
    ends = np.concatenate([terms.pair_sites[:, 1], blocks.sites, blocks.sites[first]])
    spans = blocks.cells - blocks.cells[first]
    steps = np.vstack([terms.pair_cells, spans, -spans])
    place = np.zeros((len(terms.n_species), 3), dtype=np.int64)
    reached = np.zeros(len(place), dtype=bool)
    while not reached.all():
        onward = np.flatnonzero(reached[starts] & ~reached[ends])[:1]
        place[ends[onward]] = place[starts[onward]] + steps[onward]
        reached[ends[onward] if len(onward) else reached.argmin()] = True
    loops = place[starts] + steps - place[ends]
    return np.unique(loops[loops.any(axis=1)], axis=0)


def _axes_ending_in(loops: np.ndarray, rank: int) -> np.ndarray:
    """A basis of the whole lattice whose last `rank` vectors span the loops."""
    spanning = loops[:1]
    if rank == 2:
        spanning = loops[[0, int(np.cross(loops[0], loops).any(axis=1).argmax())]]
    square = np.vstack([spanning, np.zeros((3 - rank, 3), dtype=np.int64)])
    to_grid, _ = cyclic_form(square)
    used = (spanning @ to_grid).any(axis=0)
    return np.rint(np.linalg.inv(to_grid)).astype(np.int64)[np.argsort(used, kind="stable")]


@lru_cache(maxsize=256)
def _closure(cell: Supercell) -> Supercell:
    """The superlattice common to all rotations: the dual of the sum of their duals."""
    forms = np.unique(cell.rotated_forms, axis=0)
    duals = np.rint(cell.size * np.linalg.inv(forms)).astype(np.int64).transpose(0, 2, 1)
    joint = hermite_form(duals.reshape(-1, 3))
    return Supercell(cell.lattice, cell.size * np.linalg.inv(joint).T)
