"""Import paths of earlier releases, and where their contents are now."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import CodeType, ModuleType
from typing import Any

# A module, or `module:name` for a name that did not follow its module. All are under `celoop.`.
MOVED = {
    "calculators.vasp.inputs:STATIC": "calculators.vasp.presets:STATIC",
    "calculators.vasp.inputs:step_names": "calculators.vasp.steps:step_names",
    "calculators.vasp.launch:corrected_tags": "calculators.vasp.corrections:corrected_tags",
    "calculators.vasp.launch:failure": "calculators.vasp.endings:failure",
    "campaign.assessment": "stages.assess",
    "campaign.assessment:score_model": "modelling.scores:score_model",
    "campaign.cache": "campaign.ledger.cache",
    "campaign.calculating": "stages.calculate",
    "campaign.calculating:run_in_project": "campaign.run.calculations:run_in_project",
    "campaign.candidates": "campaign.ledger.candidates",
    "campaign.checks": "modelling.checks.physics",
    "campaign.checks.error_bars": "modelling.checks.error_bars",
    "campaign.checks.physics": "modelling.checks.physics",
    "campaign.comparable": "campaign.ledger.comparable",
    "campaign.comparison:paired_energies": "modelling.scores:paired_energies",
    "campaign.config": "campaign.config.root",
    "campaign.config.checks": "modelling.checks.settings",
    "campaign.config.fit": "modelling.settings",
    "campaign.config.studies": "modelling.study_settings",
    "campaign.data_signature": "campaign.ledger.sources",
    "campaign.dataset": "modelling.dataset",
    "campaign.dataset:featurize": "stages.featurize:featurize",
    "campaign.dataset:too_few": "campaign.ledger.table:too_few",
    "campaign.ending": "campaign.convergence.outcome",
    "campaign.entries": "modelling.entries",
    "campaign.fit_ground_states": "modelling.constraints",
    "campaign.fit_record": "modelling.summary",
    "campaign.fits": "modelling.fits",
    "campaign.fitting": "modelling.models",
    "campaign.fitting:LEAST_WEIGHT": "modelling.objectives:LEAST_WEIGHT",
    "campaign.fitting:MAX_COLUMNS": "modelling.objectives:MAX_COLUMNS",
    "campaign.fitting:METHODS": "modelling.objectives:METHODS",
    "campaign.fitting:fit": "stages.fit:fit",
    "campaign.importing": "campaign.ledger.importing",
    "campaign.intervening": "campaign.run.retry",
    "campaign.intervening:close_batches": "campaign.run.closing:close_batches",
    "campaign.ledger": "campaign.ledger.table",
    "campaign.ledger.candidates:imported_candidate": "modelling.judging:imported_candidate",
    "campaign.ledger.comparable:method_name": "modelling.methods:method_name",
    "campaign.ledger.comparable:odd_ones": "modelling.methods:odd_ones",
    "campaign.ledger.entries": "modelling.entries",
    "campaign.ledger.placing:MappedRecord": "modelling.placing:MappedRecord",
    "campaign.named_checks": "campaign.checks.named",
    "campaign.named_structures": "campaign.checks.structures",
    "campaign.parsing": "stages.parse",
    "campaign.placing": "campaign.ledger.placing",
    "campaign.placing:Outcome": "modelling.placing:MappedRecord",
    "campaign.preflight": "campaign.run.preflight",
    "campaign.preview": "campaign.run.preview",
    "campaign.proposals.annealing": "ground_states.annealing",
    "campaign.proposals.information:Belief": "campaign.retired:Belief",
    "campaign.proposals.information:prior_scales": "campaign.retired:prior_scales",
    "campaign.proposals.selection:Proposal": "campaign.proposals.draft:Proposal",
    "campaign.proposals.selection:reduced_formula": "campaign.proposals.draft:reduced_formula",
    "campaign.proposals.samples:Candidate": "campaign.proposals.samples:Prospect",
    "campaign.proposing": "stages.propose",
    "campaign.proposing:aliasing_warnings": "campaign.proposals.cells:aliasing_warnings",
    "campaign.publishing": "stages.publish",
    "campaign.publishing:held_out_residuals": "modelling.residuals:held_out_residuals",
    "campaign.receipts": "campaign.run.receipts",
    "campaign.reference": "campaign.config.manual",
    "campaign.resume": "campaign.run.resume",
    "campaign.search": "campaign.proposals.search",
    "campaign.search:sample": "stages.search:search",
    "campaign.search:search": "campaign.proposals.search:find_samples",
    "campaign.settings": "campaign.config",
    "campaign.settings.checks": "modelling.checks.settings",
    "campaign.settings.fit": "modelling.settings",
    "campaign.settings.lattice": "campaign.config.lattice",
    "campaign.settings.loop": "campaign.config.loop",
    "campaign.settings.studies": "modelling.study_settings",
    "campaign.slurm": "campaign.run.slurm",
    "campaign.slurm:adopt_queued_jobs": "campaign.run.leftovers:adopt_queued_jobs",
    "campaign.slurm:check_slurm": "campaign.run.admission:check_slurm",
    "campaign.stage": "stages.context",
    "campaign.stamps": "campaign.run.stamps",
    "campaign.stamps:named_files": "campaign.project:named_files",
    "campaign.standing": "campaign.run.status",
    "campaign.stopping": "campaign.convergence.criteria",
    "campaign.studies": "modelling.studies",
    "campaign.studies:study": "stages.study:study",
    "campaign.thermodynamics": "stages.thermodynamics",
    "campaign.validity:describe_exclusions": "modelling.validity:describe_exclusions",
    "campaign.verdict": "campaign.convergence.assessment",
    "campaign.volumes": "campaign.proposals.volumes",
    "clusters.ewald:cyclic_form": "lattice.hermite:cyclic_form",
    "lattice.charge_kernels": "lattice.charges.kernel",
    "lattice.charge_settings": "lattice.charges.settings",
    "lattice.charges": "lattice.charges.assign",
    "lattice.composition_polytope": "lattice.compositions.polytope",
    "lattice.composition_rules": "lattice.compositions.rules",
    "lattice.composition_settings": "lattice.compositions.settings",
    "lattice.compositions": "lattice.compositions.space",
    "lattice.crowding": "lattice.enumeration.crowding",
    "lattice.crowding_kernel": "lattice.enumeration.crowding_kernel",
    "lattice.enumeration": "lattice.enumeration.orderings",
    "lattice.enumeration_kernel": "lattice.enumeration.kernel",
    "lattice.mapping": "lattice.mapping.structure",
    "lattice.mapping_assignment": "lattice.mapping.assignment",
    "lattice.mapping_atoms": "lattice.atoms",
    "lattice.mapping_cell_kernels": "lattice.mapping.cell_kernels",
    "lattice.mapping_cells": "lattice.mapping.cells",
    "lattice.mapping_errors": "lattice.errors",
    "lattice.mapping_peaks": "lattice.mapping.peaks",
    "lattice.mapping_placement": "lattice.mapping.placement",
    "lattice.mapping_search": "lattice.mapping.search",
    "lattice.mapping_search:Search": "lattice.mapping.search:PlacementSearch",
    "lattice.mapping_settings": "lattice.mapping.settings",
    "lattice.mapping_site_kernels": "lattice.mapping.site_kernels",
    "lattice.mapping_verdict": "lattice.mapping.verdict",
    "lattice.moments": "lattice.charges.moments",
    "lattice.neutrality": "lattice.charges.neutrality",
    "readers.discovery:Group": "readers.discovery:FileGroup",
    "readers.outcar": "readers.vasp.outcar",
    "readers.table:Table": "readers.table:EnergyTable",
    "readers.vasp": "readers.vasp.folder",
    "readers.vasp_checks": "readers.vasp.checks",
    "readers.vasprun": "readers.vasp.vasprun",
    "regression.annealing": "regression.solver.annealing",
    "regression.gurobi": "regression.solver.gurobi",
    "regression.moves": "regression.solver.moves",
    "regression.native": "regression.solver.native",
    "regression.native:Outcome": "regression.solver.native:SolverResult",
    "regression.proof": "regression.solver.proof",
    "regression.relaxation": "regression.solver.relaxation",
    "regression.search": "regression.solver.search",
    "regression.search:Search": "regression.solver.search:SupportSearch",
    "regression.selection:Candidate": "regression.selection:Trial",
    "regression.tableau": "regression.solver.tableau",
    "regression.training:Conditions": "regression.training:LazyInequalities",
    "regression.uncertainty:Posterior": "campaign.retired:Posterior",
    "sampling.arrays": "sampling.chain.arrays",
    "sampling.averages": "sampling.sweep.averages",
    "sampling.blocks": "sampling.chain.blocks",
    "sampling.ensemble": "sampling.chain.ensemble",
    "sampling.graver": "sampling.chain.graver",
    "sampling.hamiltonian": "sampling.chain.hamiltonian",
    "sampling.kernel": "sampling.chain.kernel",
    "sampling.moves": "sampling.chain.moves",
    "sampling.output": "sampling.sweep.output",
    "sampling.plan": "sampling.sweep.plan",
    "sampling.plan:Conditions": "sampling.sweep.plan:StatePoint",
    "sampling.recording": "sampling.sweep.recording",
    "sampling.recording:Record": "sampling.sweep.recording:ChainRecord",
    "sampling.settings": "sampling.sweep.settings",
    "sampling.short_range_order": "sampling.observables.short_range_order",
    "sampling.slots": "sampling.chain.slots",
    "sampling.sqs": "sampling.sqs.search",
    "sampling.sqs_kernel": "sampling.sqs.kernel",
    "sampling.statistics": "sampling.sweep.statistics",
    "sampling.sweep": "sampling.sweep.run",
    "sampling.terms": "sampling.chain.terms",
    "sampling.terms:Terms": "sampling.chain.terms:ChainTerms",
    "sampling.torus": "sampling.chain.torus",
    "thermodynamics": "phases",
    "thermodynamics.diagram": "phases.diagram",
}
_FITTING = "anchoring constraints cutoffs forms guidance models residuals scatter scores"
for _name in f"{_FITTING} spins statistics studies summary".split():
    MOVED[f"campaign.fitting.{_name}"] = f"modelling.{_name}"

_AFFECTED = {f"celoop.{old.partition(':')[0]}" for old in MOVED}


def _lookup(module: str, name: str) -> Any:
    """Return what `module.name` meant in a release."""
    old = module.removeprefix("celoop.")
    if f"{old}:{name}" in MOVED:
        home, _, new = MOVED[f"{old}:{name}"].partition(":")
        return getattr(import_module(f"celoop.{home}"), new)
    if old in MOVED and name == "__all__":
        present = dir(import_module(f"celoop.{MOVED[old]}"))
        renamed = [key.partition(":")[2] for key in MOVED if key.startswith(f"{old}:")]
        return [each for each in (*present, *renamed) if not each.startswith("_")]
    if old in MOVED and not name.startswith("__") and not _is_submodule(module, name):
        return getattr(import_module(f"celoop.{MOVED[old]}"), name)
    if f"{module}.{name}" in _AFFECTED:
        return import_module(f"{module}.{name}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _is_submodule(module: str, name: str) -> bool:
    """`from package import module` asks for the attribute first, and must be told there is none."""
    path = getattr(sys.modules[module], "__path__", [])
    return f"{module}.{name}" in _AFFECTED or bool(PathFinder.find_spec(name, path))


class _Loader:
    """Loads the module that has the path today, if any, and lets it answer for the old names."""

    def __init__(self, present: Any = None) -> None:
        self._present = present

    def __getattr__(self, name: str) -> Any:
        return getattr(self._present, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_lookup, module.__name__)
        if self._present:
            self._present.exec_module(module)

    def get_code(self, name: str) -> CodeType:
        """Serve `python -m`."""
        if self._present:
            return self._present.get_code(name)
        home = f"celoop.{MOVED[name.removeprefix('celoop.')]}"
        return compile(f"import runpy; runpy.run_module({home!r}, None, __name__)", name, "exec")


class MovedFinder:
    """The entry of `sys.meta_path` that serves the table."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return the spec of a module in the table, and None for any other."""
        if name not in _AFFECTED:
            return None
        spec = PathFinder.find_spec(name, path)
        # A folder left behind with nothing but bytecode in it has no origin.
        if spec is None or spec.origin is None:
            is_package = any(other.startswith(f"{name}.") for other in _AFFECTED)
            spec = ModuleSpec(name, None, is_package=is_package)
        loader: Any = _Loader(spec.loader)
        spec.loader = loader
        return spec
