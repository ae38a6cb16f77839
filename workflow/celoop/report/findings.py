"""Everything that the report says, gathered from the files of a project."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from celoop.campaign.checks.named import resolve_checks
from celoop.campaign.convergence.assessment import Assessment, ModelScore
from celoop.campaign.convergence.outcome import Outcome, outcome
from celoop.campaign.history import load_history
from celoop.campaign.ledger.table import Residual, pending_entries, too_few
from celoop.campaign.project import Project
from celoop.campaign.proposals.samples import Samples
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.prospect import Prospect
from celoop.lattice.ordering import Ordering
from celoop.modelling.checks.error_bars import ErrorBars
from celoop.modelling.checks.physics import Comparison, Physics, PhysicsChecks
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry, load_entries
from celoop.modelling.fits import Fit
from celoop.modelling.residuals import held_out_residuals, row_weights
from celoop.report.words import REFERENCE, by_electronegativity, formula
from celoop.support.errors import InputError
from celoop.support.storage import read_json


@dataclass(frozen=True, eq=False)
class Findings:
    """A project after iteration `n`. A "row" is a row of the data set.

    Attributes:
        entries: The ledger, with the structures of later batches as pending.
        assessments: One for each iteration so far.
        notes: What the named checks could not do.
        predicted: Ground states that the model predicts and that have not been calculated.
        studies: The payload of studies.json, empty before that stage has run.
    """

    project: Project
    n: int
    outcome: Outcome
    entries: list[Entry]
    dataset: Dataset
    fits: dict[str, Fit]
    assessments: list[Assessment]
    checks: PhysicsChecks
    notes: tuple[str, ...]
    predicted: tuple[Prospect, ...]
    studies: dict[str, Any]

    @classmethod
    def gather(cls, project: Project, n: int) -> "Findings":
        """Read what the stages wrote."""
        config, files, history = project.config, project.iteration(n), load_history(project)
        entries = load_entries(files.entries, project.lattice)
        dataset = Dataset.load(files.features)
        if not dataset.fittable:
            raise too_few(project, entries, "Go on with `celoop run`.")
        fits = {method: Fit.load(files.fit(method)) for method in config.fit.methods}
        shapes = {(len(fit.cv_predictions), len(fit.coefficients)) for fit in fits.values()}
        accepted = [entry.id for entry in entries if entry.status == "accepted"]
        if shapes != {(len(dataset), len(project.space))} or accepted != dataset.ids.tolist():
            raise InputError(
                f"{files.folder}: the fits are older than the data or the config. "
                "Bring them up to date with `celoop run`."
            )
        named = resolve_checks(project, n, entries)
        first = 0 if (dataset.iterations == 0).any() else 1
        assessed = [i for i in project.assessed_iterations() if first <= i <= n]
        searched = config.calculates and files.samples.exists()
        samples = Samples.load(files.samples, project.lattice) if searched else Samples()
        return cls(
            project=project,
            n=n,
            outcome=outcome(project, history, n),
            entries=[*entries, *pending_entries(history.batches[n:])],
            dataset=dataset,
            fits=fits,
            assessments=[Assessment.load(project.iteration(i).assessment) for i in assessed],
            checks=PhysicsChecks(dataset, named),
            notes=named.notes,
            predicted=samples.ground_states,
            studies=read_json(files.studies, "studies") if files.studies.exists() else {},
        )

    @property
    def chosen(self) -> Fit:
        """The fit that is saved as model.json."""
        return self.fits[self.project.config.fit.model]

    @cached_property
    def expansions(self) -> dict[str, ClusterExpansion]:
        """Each fit as a cluster expansion."""
        space = self.project.space
        return {
            name: ClusterExpansion(space, fit.coefficients, uncertainty=fit.uncertainty)
            for name, fit in self.fits.items()
        }

    @property
    def scores(self) -> dict[str, ModelScore]:
        """Each fit's scores in this iteration; none before it has been assessed."""
        return next((each.models for each in self.assessments if each.iteration == self.n), {})

    @property
    def thermal_error(self) -> float | None:
        """The chosen fit's, in meV/atom."""
        score = self.scores.get(self.chosen.method)
        return score.thermal_error_mev_per_atom if score else None

    @cached_property
    def error_bars(self) -> dict[str, ErrorBars]:
        """The standard errors of each fit's physics."""
        return {
            name: ErrorBars(self.checks, self.physics[name], fit.uncertainty)
            for name, fit in self.fits.items()
        }

    @cached_property
    def weights(self) -> dict[str, float]:
        """How much each structure counted in the chosen fit, by id."""
        return row_weights(self.dataset, self.chosen)

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        """Each fit's physics beside the reference."""
        return {name: self.checks.compare(fit.coefficients) for name, fit in self.fits.items()}

    @cached_property
    def physics(self) -> dict[str, Physics]:
        """The physics of the reference, then of each fit."""
        models = {name: comparison.physics for name, comparison in self.comparisons.items()}
        return {REFERENCE: self.checks.reference, **models}

    @cached_property
    def residuals(self) -> dict[str, Residual]:
        """The chosen fit's held-out errors, by id."""
        return held_out_residuals(self.dataset, self.chosen)

    @cached_property
    def places(self) -> np.ndarray:
        """Each row's place in `entries`."""
        return np.flatnonzero([entry.status == "accepted" for entry in self.entries])

    @cached_property
    def formulas(self) -> list[str]:
        """Each row's reduced formula, as plain text."""
        elements = self.project.lattice.elements
        counts = np.rint(self.dataset.amounts * self.dataset.sizes[:, None]).astype(int)
        return [formula(elements, tuple(row)) for row in counts.tolist()]

    def system(self, rows: np.ndarray | slice = slice(None)) -> str:
        """Return the elements that some rows hold, as in `Li-Mn-O`."""
        present = self.dataset.amounts[rows].any(axis=0)
        elements = np.array(self.project.lattice.elements)[present].tolist()
        return "-".join(by_electronegativity(tuple(elements)))

    def entry(self, row: int) -> Entry:
        """Return a row's entry in the ledger."""
        return self.entries[self.places[row]]

    def ordering(self, row: int) -> Ordering:
        """Return a row's ordering."""
        ordering = self.entry(row).ordering
        assert ordering is not None, "an accepted entry has an ordering"
        return ordering

    def identities(self, rows: np.ndarray | list[int]) -> list[tuple[str, str, str]]:
        """Return the id, source and formula of rows, which lead the rows of a figure's data."""
        return [(self.entry(row).id, self.entry(row).source, self.formulas[row]) for row in rows]
