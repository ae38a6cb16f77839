"""A fit as a model, under its project's settings."""

from collections.abc import Sequence

from celoop.campaign.project import Project
from celoop.expansion.expansion import ClusterExpansion
from celoop.expansion.validity import Validity
from celoop.modelling.entries import Entry
from celoop.modelling.fits import Fit
from celoop.modelling.validity import validity_of


def learn_validity(
    project: Project, entries: Sequence[Entry], cv_mev_per_atom: float | None = None
) -> Validity:
    """Return the validity of a model of the accepted entries, which must carry their orderings."""
    min_distance = project.config.loop.min_distance_angstrom
    return validity_of(project.lattice, min_distance, entries, cv_mev_per_atom)


def fitted_expansion(project: Project, fit: Fit, entries: Sequence[Entry]) -> ClusterExpansion:
    """Return a fit with its error bars and its validity. The entries must carry their orderings."""
    validity = learn_validity(project, entries, fit.cv_mev_per_atom)
    return ClusterExpansion(
        project.space, fit.coefficients, None, project.config.mapping, fit.uncertainty, validity
    )
