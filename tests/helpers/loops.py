"""The loop's stages run in one process, with energies from a function in place of a calculator."""

from celoop.campaign.convergence.assessment import Assessment
from celoop.campaign.project import Project
from celoop.campaign.proposals.batch import choose_batch
from celoop.campaign.proposals.known import known_orderings
from celoop.modelling.entries import Entry, save_entries
from celoop.stages.assess import assess
from celoop.stages.featurize import featurize
from celoop.stages.fit import fit
from celoop.stages.search import search
from helpers.projects import merged, write_project

QUICK = {
    "fit": {"nested": False, "effort": 0.2},
    "loop": {"min_iterations": 2, "search": {"enumerated": 300, "anneals": 30, "pool": 100}},
}


class Loop:
    """`energy(ordering)` gives eV for the whole cell, or None for a calculation that fails."""

    def __init__(self, folder, energy, **changes):
        self.project = Project(write_project(folder, **merged(QUICK, changes)))
        self.energy = energy
        self.entries = []
        self.n = 0

    def propose(self):
        limit = self.project.config.loop.batch_size
        return choose_batch(self.project, self.n + 1, known_orderings(self.entries), limit)

    def step(self):
        """Run one whole iteration, and return its assessment."""
        return self.train([proposal.ordering for proposal in self.propose()], self.n + 1)

    def train(self, orderings, n):
        """Run iteration n on the given orderings; 0 imports them."""
        project, self.n = self.project, n
        for ordering in orderings:
            energy = self.energy(ordering)
            status, mapped = ("failed", None) if energy is None else ("accepted", ordering)
            fields = {"energy_ev": energy, "ordering": mapped, "proposed": ordering}
            self.entries.append(Entry(ordering.key, "", n, status, **fields))
        save_entries(project.iteration(n).entries, self.entries)
        featurize(project, n)
        for method in project.config.fit.methods:
            fit(project, n, method)
        if project.config.calculates:
            previous = project.iteration(n - 1).samples
            search(project, n, previous if previous.exists() else None)
        assess(project, n)
        return Assessment.load(project.iteration(n).assessment)
