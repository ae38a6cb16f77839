"""Every symmetry-distinct ordering of a lattice, cell size by cell size."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from celoop.lattice.compositions.settings import CompositionSettings
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.enumeration.kernel import distinct_arrangements
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.supercell import Supercell, distinct_supercells
from celoop.support.errors import InputError

if TYPE_CHECKING:
    from pymatgen.core import Structure

MAX_ORDERINGS = 2_000_000
MAX_SIZE = 256
_BLOCK = 4096

Compositions = CompositionSettings | Mapping[str, Any] | None


def enumerate_structures(
    prim: AnyStructure | Lattice,
    sizes: Iterable[int],
    compositions: Compositions = None,
    limit: int = MAX_ORDERINGS,
) -> Iterator[Structure]:
    """List the orderings of a lattice that are distinct by symmetry and neutral in charge.

    Each comes once, under the size of its smallest cell. A sheet or a wire is repeated only along
    itself, and a particle has orderings of size 1 alone.

    Args:
        prim: A `Lattice`, or a disordered structure.
        sizes: Numbers of primitive cells, each at most 256.
        compositions: Limits on the composition, with the keys of the config's `compositions`.
        limit: The most orderings to allow. It is compared with an estimate of their number.

    Returns:
        An iterator of ideal pymatgen structures, without their vacancies.

    Raises:
        InputError: If a size or a composition is not valid, or there would be too many orderings.
            The call itself raises it, before anything is listed.

    Example:
        >>> from celoop import Lattice, enumerate_structures
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> [len(list(enumerate_structures(fcc, sizes=[size]))) for size in (1, 2, 3, 4)]
        [2, 2, 6, 19]
        >>> gold_poor = enumerate_structures(fcc, [4], {"ranges": {"Au": [0, 0.25]}})
        >>> {structure.formula for structure in gold_poor}
        {'Cu3 Au1'}
    """
    orderings = enumerate_orderings(Lattice.from_structure(prim), sizes, compositions, limit)
    return (ordering.to_structure() for ordering in orderings)


def enumerate_orderings(
    lattice: Lattice,
    sizes: Iterable[int],
    compositions: Compositions = None,
    limit: int = MAX_ORDERINGS,
) -> Iterator[Ordering]:
    """Yield each distinct, charge-neutral ordering whose smallest cell has one of the `sizes`.

    `compositions` takes the keys of the config section of that name. If there are more than about
    `limit` orderings, the call raises InputError at once. A sheet or wire is repeated only along
    itself, and a particle has orderings of size 1 alone.
    """
    space = CompositionSpace(lattice, _as_settings(compositions))
    filled = _checked_sizes(space, sizes, limit)
    cells = (cell.reduced() for size in filled for cell in distinct_supercells(lattice, size))
    return (
        Ordering(cell, occupancy)
        for cell in cells
        for block in distinct_occupancies(space, cell)
        for occupancy in block
    )


def distinct_occupancies(
    space: CompositionSpace, supercell: Supercell, repeats: bool = False
) -> Iterator[np.ndarray]:
    """Yield the distinct occupancies of one supercell, as blocks of rows.

    Those that repeat a smaller cell are left out, unless `repeats` is set.
    """
    groups = [group for group in space.groups if len(group.species) > 1] or space.groups
    members = [group.sites_in(supercell) for group in groups]
    sites = np.concatenate(members)
    bounds = np.cumsum([0, *map(len, members)])
    places = np.empty(supercell.n_sites, dtype=np.int64)
    places[sites] = np.arange(len(sites))
    strict = supercell.translations[1 : 1 if repeats else None]
    permutations = np.ascontiguousarray(
        places[np.vstack([strict, supercell.permutations[1:]])[:, sites]]
    )
    found = np.empty((_BLOCK, len(sites)), dtype=np.int8)
    for composition in space.compositions(supercell.size):
        state = np.concatenate([group.codes(composition) for group in groups])
        more = True
        while more:
            count, more = distinct_arrangements(state, bounds, permutations, len(strict), found)
            block = np.zeros((count, supercell.n_sites), dtype=np.int8)
            block[:, sites] = found[:count]
            yield block


def log_count(space: CompositionSpace, size: int) -> float:
    """Estimate the log of the number of distinct orderings of a size, without listing them.

    It divides all fillings of all superlattices by the order of the group, which is exact but for
    the orderings with symmetry of their own: it is low for small cells, and close for large ones.
    """
    divisors = [d for d in range(1, size + 1) if size % d == 0]
    in_space = sum(d * e for d in divisors for e in divisors if d % e == 0)
    superlattices = (size == 1, 1, sum(divisors), in_space)[space.lattice.periodicity.dimensions]
    if not superlattices:
        return -math.inf
    group_order = size * len(space.lattice.symmetry.rotations)
    return space.log_orderings(size) + math.log(superlattices / group_order)


def _checked_sizes(space: CompositionSpace, sizes: Iterable[int], limit: int) -> list[int]:
    """Return the sizes that have any ordering, or refuse an enumeration that would not end."""
    if not isinstance(sizes, Iterable):
        raise InputError(f"sizes must be a list of cell sizes, such as [1, 2, 3], not {sizes!r}.")
    logs: dict[int, float] = {}
    for size in sizes:
        if not isinstance(size, Integral) or size < 1:
            raise InputError(f"A cell size is a whole number of primitive cells, not {size!r}.")
        if size > MAX_SIZE:
            raise InputError(
                f"Cells of {size:,} primitive cells cannot be enumerated: the limit is {MAX_SIZE}. "
                "Use Monte Carlo to sample them."
            )
        logs[int(size)] = log_count(space, int(size))
        total = float(np.logaddexp.reduce(list(logs.values())))
        if total > math.log(max(limit, 1)):
            raise InputError(
                f"Enumeration reaches {_rounded(total)} orderings or more at cell size {size}, "
                f"and the limit is {limit:,}. Use smaller sizes, narrow the compositions, "
                "or raise `limit`."
            )
    return [size for size in logs if logs[size] > -math.inf and len(space.compositions(size))]


def _rounded(log: float) -> str:
    """Write a number given by its log, which may be far beyond a float, to two digits."""
    exponent, fraction = divmod(log / math.log(10), 1)
    if exponent < 12:
        return f"{float(f'{math.exp(log):.2g}'):,.0f}"
    return f"{10**fraction:.1f}e{exponent:.0f}"


def _as_settings(compositions: Compositions) -> CompositionSettings:
    try:
        return CompositionSettings.model_validate(compositions or {})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, ("compositions", *first["loc"])))
        raise InputError(f"{place}: {first['msg']}") from error
