"""The search stage: look with an iteration's model for ground states and thermal states."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from celoop.campaign.project import Project
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.known import known_orderings
from celoop.campaign.proposals.leads import surrogate_leads
from celoop.campaign.proposals.samples import Samples
from celoop.campaign.proposals.screening import Screen
from celoop.campaign.proposals.search import find_samples
from celoop.campaign.proposals.thermal import thermal_cells
from celoop.campaign.validity import fitted_expansion
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import load_entries
from celoop.modelling.fits import Fit

_STREAM = 2


def search(project: Project, n: int, previous: Path | None = None) -> None:
    """Write samples.json, from iteration n's chosen fit and the `previous` samples."""
    config, files = project.config, project.iteration(n)
    fit = Fit.load_if_any(files.fit(config.fit.model))
    if fit is None:
        Samples().save(files.samples)
        return
    entries = load_entries(files.entries, project.lattice)
    expansion, dataset = fitted_expansion(project, fit, entries), Dataset.load(files.features)
    domain = Domain(project.lattice, config.loop, config.compositions)
    known = known_orderings(entries)
    earlier = Samples() if previous is None else Samples.load(previous, project.lattice)
    if config.surrogate:
        cheap = load_entries(files.surrogate_entries, project.lattice)
        known += Screen.of(project, entries, cheap).barred
        leads = surrogate_leads(cheap, domain)
        lowest = earlier.low_energy + leads.ground_states + leads.low_energy
        earlier = replace(earlier, low_energy=lowest)
    rng = np.random.default_rng([config.seed, n, _STREAM])
    samples = find_samples(
        domain, expansion, dataset, known, rng, earlier if previous or config.surrogate else None
    )
    replace(samples, large=thermal_cells(expansion, entries, config.seed)).save(files.samples)
