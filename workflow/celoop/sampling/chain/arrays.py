"""The plain arrays that the Monte Carlo kernel works on.

Sites are numbered `cell * n_basis + basis`, over the sites that can hold more than one species.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# Unsigned indices spare numba its test for negative ones.
Indices = NDArray[np.uint32]
Codes = NDArray[np.int8]

ENERGY, GRAND, LOWEST = range(3)


class Tables(NamedTuple):
    """The energy of one supercell, measured from the ordering with species 0 on every site."""

    shape: Ints  # of the torus of cells
    place: Indices  # [site]: x, y, z, basis
    neighbours: Indices  # [site, k]; those with most species come first
    n_neighbours: Ints  # [basis, s]: how many of them hold all that feel a flip as species s
    pair: Floats  # [basis, own species, neighbour's species, k]
    neighbour_at: NDArray[np.int32]  # [basis, site relative to cell 0]: k, or -1
    charge: Floats  # [basis, species], less that of species 0
    ewald: Floats  # [basis, own z, dx, (dy doubled, z, basis)]; empty without Ewald
    blocks: Indices  # [site, m]: the blocks that hold a site
    n_blocks: Ints  # [basis]
    strides: Ints  # [basis, m]: the step in the table per species code
    block_energy: Floats  # every block's table, end to end


class Moves(NamedTuple):
    """The kinds of move. A slot is one species on one group of interchangeable sites."""

    sources: Indices  # [move, flip]: slot that loses a site
    targets: Indices  # [move, flip]: slot that gains it
    n_flips: Ints  # [move]
    n_plain: int  # the first moves are swaps within a group,
    n_swaps: int  # then come swaps between groups, and then exchanges
    exchange_odds: Floats  # cumulative probability of each exchange
    exchange_share: float  # of all steps
    code: Ints  # [slot]: its species code
    first: Ints  # [slot]: where its list starts in `State.members`
    limits: Floats  # [row, slot]: allowed counts obey limits @ counts <= ceilings
    ceilings: Floats


class State(NamedTuple):
    """Everything that a chain changes."""

    codes: Codes  # [site]
    field: Floats  # [species, site]: point and pair energy of putting it there
    potential: Floats  # [site]: electrostatic
    entry: Indices  # [block]: its place in `block_energy`
    members: Indices  # the sites of each slot
    counts: Ints  # [slot]
    energies: Floats  # ENERGY, GRAND (less mu N) and the LOWEST grand energy so far
    lowest: Codes  # the codes at LOWEST
    drawn: Indices  # scratch: the sites of the move being tried
    swap_totals: Floats  # scratch: [before or after the move, kind of swap]


class Rules(NamedTuple):
    """What a chain obeys beyond its moves: excluded pairs, and a variance constraint.

    The constraint adds `stiffness * (weights @ counts - centres) ** 2` to E / kT, for each row.
    """

    kind: Indices  # [site]: its site in the primitive cell
    close: Indices  # [site, k]; empty without exclusions
    banned: NDArray[np.bool_]  # [kind, k, own code, the close site's code]
    weights: Floats  # [row, slot]
    centres: Floats  # [row]
    stiffness: Floats  # [row]
    steps: Floats  # [move, row]: its change in `weights @ counts`
    codes: Codes  # scratch for a detour, like the state's arrays of the same names
    before: Codes
    members: Indices
    counts: Ints
