"""What the surrogate's results suggest that the reference should calculate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from celoop.analysis.hull import Hull
from celoop.campaign.project import Project
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.samples import Samples
from celoop.campaign.proposals.thermal import thermal_cells
from celoop.campaign.validity import learn_validity
from celoop.expansion.expansion import ClusterExpansion
from celoop.expansion.uncertainty import Uncertainty, compacted
from celoop.ground_states.prospect import Prospect
from celoop.modelling import forms
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry, accepted_energies
from celoop.modelling.spins import even_in_spins
from celoop.modelling.statistics import surrogate_statistics
from celoop.regression.bayes.inference import UNKNOWN

_LOW_ENERGY = 200


def surrogate_leads(cheap: Sequence[Entry], domain: Domain) -> Samples:
    """Return the surrogate's ground states, and its runners-up, that the reference can afford."""
    found = accepted_energies(cheap)
    # In listed supercells, an ordering of the right size can still have the wrong shape.
    if domain.settings.supercells:
        found = [(e.ordering, e.energy_ev or 0.0) for e in cheap if e.ordering and e.unchanged]
    if not found:
        return Samples()
    heights = Hull([o.amounts for o, _ in found], [energy for _, energy in found]).above
    prospects = [
        Prospect(found[row][0], found[row][1], 1000 * float(heights[row]))
        for row in np.argsort(heights.round(9), kind="stable")[:_LOW_ENERGY]
        if domain.allows(found[row][0])
    ]
    lowest = tuple(each for each in prospects if not each.above_hull_mev_per_atom)
    return Samples(lowest, tuple(prospects[len(lowest) :]))


def first_guess(
    project: Project, cheap: Sequence[Entry], domain: Domain
) -> tuple[ClusterExpansion, Samples] | None:
    """Return a model and samples for a reference that has no fit yet, if the surrogate has one.

    Its errors are those of the discrepancy between the levels, which is what is left to learn.
    """
    space = project.space
    rows = Dataset.from_entries(cheap, space) if cheap else None
    if rows is None or not rows.fittable:
        return None
    statistics, free = surrogate_statistics(rows, space), space.orders < 2
    root = forms.DISCREPANCY_SHARE * statistics.posterior.root
    factor = compacted(np.hstack([root, UNKNOWN * np.eye(len(space))[:, free]]))
    errors = Uncertainty(factor, 0.0, None, statistics.scatter)
    mean, uncertainty = even_in_spins(space, statistics.inference.mean, errors)
    validity = learn_validity(project, cheap)
    model = ClusterExpansion(space, mean, None, project.config.mapping, uncertainty, validity)
    large = thermal_cells(model, cheap, project.config.seed)
    return model, replace(surrogate_leads(cheap, domain), large=large)
