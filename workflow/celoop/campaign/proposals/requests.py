"""From proposals to the requests that the store keeps."""

from collections.abc import Sequence

from celoop.calculators.moments import with_spinless_states
from celoop.calculators.store import Request, calculation_id
from celoop.campaign.history import History
from celoop.campaign.project import Project
from celoop.campaign.proposals.draft import Proposal
from celoop.campaign.proposals.volumes import volume_scales
from celoop.modelling.entries import Entry


def make_requests(
    project: Project, history: History, proposals: Sequence[Proposal], entries: Sequence[Entry]
) -> list[Request]:
    """A request for each proposal, at the volume that the `entries` of this level predict."""
    orderings, species = [proposal.ordering for proposal in proposals], project.lattice.all_species
    # A fixed cell keeps the lattice's own volume.
    scales = volume_scales(entries if project.config.calculator.relax == "all" else [], orderings)
    return [
        Request(
            id=calculation_id(ordering.key, history.settings),
            structure=with_spinless_states(ordering.to_structure(), species).as_dict(),
            ordering=ordering.as_dict(),
            settings=history.settings,
            batch={"origin": proposal.origin, "formula": ordering.formula},
            volume_scale=scale,
        )
        for proposal, ordering, scale in zip(proposals, orderings, scales, strict=True)
    ]
