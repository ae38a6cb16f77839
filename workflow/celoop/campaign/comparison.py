"""The two levels of a project side by side, and what the surrogate has saved."""

from collections.abc import Sequence
from dataclasses import dataclass

from celoop.campaign.convergence.outcome import closed_status
from celoop.campaign.cost import measured_cost
from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.campaign.proposals.screening import Screen
from celoop.campaign.usage import core_hours
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry, load_entries
from celoop.modelling.fits import Fit, Trust
from celoop.modelling.scores import error_alone, level_difference


@dataclass(frozen=True)
class Levels:
    """The section `surrogate` of summary.json. Counts of calculations include the screens'.

    Attributes:
        energies: What the surrogate's energies are, where that is known.
        status: How its own loop ended, if it has a calculator.
        used: Whether the saved model rests on it.
        difference_mev_per_atom: The RMS difference of the levels on the orderings that both have,
            once the elements' zeros are removed.
        thermal_error_alone_mev_per_atom: What the reference's structures would give without it.
        n_screened_out: Orderings that were shortlisted, lost by the surrogate, and not calculated.
        core_hours_spared: What those would have cost, by the measured costs.
        n_checks, n_check_mistakes: Orderings that went to the reference against the screen's
            verdict, and those of them that the reference kept.
    """

    energies: list[str]
    status: str | None
    n_accepted: int
    n_calculations: int
    core_hours: float
    reference_core_hours: float
    used: bool
    trust: Trust | None
    difference_mev_per_atom: float | None
    thermal_error_alone_mev_per_atom: float | None
    n_screened_out: int
    core_hours_spared: float | None
    n_checks: int
    n_check_mistakes: int
    n_head_starts: int


def compare_levels(
    project: Project, n: int, entries: Sequence[Entry], dataset: Dataset, fit: Fit, thermal: Dataset
) -> Levels:
    """Compare them after iteration n. `thermal` holds the cells of the thermal error."""
    cheap = load_entries(project.iteration(n).surrogate_entries, project.lattice)
    history, own = load_history(project), load_history(project.surrogate)
    screen, cost = Screen.of(project, entries, cheap), measured_cost(project, history)
    shortlisted = {request.id for request in own.screens}
    keys = {e.proposed.element_key for e in cheap if e.proposed and e.id in shortlisted}
    stopped = [ordering.n_atoms for ordering in screen.barred if ordering.element_key in keys]
    requests = (request for batch in history.batches[:n] for request in batch.requests)
    return Levels(
        energies=sorted({e.method for e in cheap if e.status == "accepted" and e.method}),
        status=closed_status(project.surrogate, own),
        n_accepted=sum(entry.status == "accepted" for entry in cheap),
        n_calculations=own.n_calculations + len(own.screens),
        core_hours=core_hours(project.surrogate),
        reference_core_hours=core_hours(project),
        used=bool(fit.trust and fit.trust.used),
        trust=fit.trust,
        difference_mev_per_atom=level_difference(dataset),
        thermal_error_alone_mev_per_atom=error_alone(project.space, dataset, fit, thermal),
        n_screened_out=len(stopped),
        core_hours_spared=float(cost.hours(stopped).sum()) if cost else None,
        n_checks=screen.checks[0],
        n_check_mistakes=screen.checks[1],
        n_head_starts=sum(request.head_start is not None for request in requests),
    )
