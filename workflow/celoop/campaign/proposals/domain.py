"""The orderings that may be proposed: listed in small cells, drawn at random in large ones."""

from celoop.campaign.config.loop import LoopSettings
from celoop.campaign.proposals.cells import supercells_by_size
from celoop.ground_states.space import SearchSpace
from celoop.lattice.compositions.settings import CompositionSettings
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.enumeration.crowding import Crowding
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering


class Domain(SearchSpace):
    """Orderings in the allowed cells that are neutral, within the compositions and not crowded."""

    def __init__(
        self,
        lattice: Lattice,
        settings: LoopSettings,
        compositions: CompositionSettings | None = None,
    ) -> None:
        self.settings, space = settings, CompositionSpace(lattice, compositions)
        super().__init__(
            space,
            supercells_by_size(space, settings),
            Crowding(lattice, settings.min_distance_angstrom),
            settings.search.enumerated,
            settings.search.sweeps,
            repeats=bool(settings.supercells),
        )

    def allows(self, ordering: Ordering) -> bool:
        """Tell whether an ordering from elsewhere has a size and a composition of this domain."""
        size = ordering.canonical().supercell.size
        if self.settings.supercells:
            fits = any(listed % size == 0 for listed in self.cells)
        else:
            fits = size in self.cells
        return fits and self.compositions.contains(ordering)

    def too_small(self, ordering: Ordering) -> bool:
        """Tell whether an ordering only repeats a cell below the smallest allowed size."""
        smallest = 1 if self.settings.supercells else self.settings.min_cell_size
        return smallest > 1 and ordering.canonical().supercell.size < smallest
