"""Cluster expansions of multicomponent crystals.

The names here are the public interface, which docs/api.md describes. The modules are internal.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from celoop.moved import MovedFinder

if TYPE_CHECKING:
    from celoop.analysis.hull import Hull as Hull
    from celoop.analysis.hull import compare_ground_states as compare_ground_states
    from celoop.analysis.voltage import voltage_profile as voltage_profile
    from celoop.campaign.observing import orderings_in as orderings_in
    from celoop.campaign.project import Project as Project
    from celoop.clusters.space import ClusterSpace as ClusterSpace
    from celoop.expansion.expansion import ClusterExpansion as ClusterExpansion
    from celoop.expansion.validity import Validity as Validity
    from celoop.lattice.enumeration.orderings import enumerate_structures as enumerate_structures
    from celoop.lattice.errors import MappingError as MappingError
    from celoop.lattice.exclusions import Exclusions as Exclusions
    from celoop.lattice.lattice import Lattice as Lattice
    from celoop.lattice.mapping.settings import MappingSettings as MappingSettings
    from celoop.lattice.mapping.structure import map_structure as map_structure
    from celoop.lattice.ordering import Ordering as Ordering
    from celoop.modelling.dataset import Dataset as Dataset
    from celoop.modelling.fits import Fit as Fit
    from celoop.modelling.from_data import fit_expansion as fit_expansion
    from celoop.modelling.models import fit_fixed as fit_fixed
    from celoop.modelling.models import fit_model as fit_model
    from celoop.modelling.settings import FitSettings as FitSettings
    from celoop.phases.diagram import phase_diagram as phase_diagram
    from celoop.regression.baselines import L0L1 as L0L1
    from celoop.regression.baselines import Lasso as Lasso
    from celoop.regression.baselines import Ridge as Ridge
    from celoop.regression.l0l2 import L0L2 as L0L2
    from celoop.report.phase_plots import plot_phases as plot_phases
    from celoop.sampling.montecarlo import MonteCarlo as MonteCarlo
    from celoop.sampling.observables.diffuse import diffuse_scattering as diffuse_scattering
    from celoop.sampling.observables.short_range_order import warren_cowley as warren_cowley
    from celoop.sampling.observables.tetrahedra import channels as channels
    from celoop.sampling.tempering import ParallelTempering as ParallelTempering
    from celoop.support.errors import InputError as InputError

__version__ = "0.2.0"

# Loaded on first use: the command line and each stage pay only for the libraries they need.
_HOMES = {
    "ClusterExpansion": "expansion.expansion",
    "ClusterSpace": "clusters.space",
    "Dataset": "modelling.dataset",
    "Exclusions": "lattice.exclusions",
    "Fit": "modelling.fits",
    "FitSettings": "modelling.settings",
    "Hull": "analysis.hull",
    "InputError": "support.errors",
    "L0L1": "regression.baselines",
    "L0L2": "regression.l0l2",
    "Lasso": "regression.baselines",
    "Lattice": "lattice.lattice",
    "MappingError": "lattice.errors",
    "MappingSettings": "lattice.mapping.settings",
    "MonteCarlo": "sampling.montecarlo",
    "Ordering": "lattice.ordering",
    "ParallelTempering": "sampling.tempering",
    "Project": "campaign.project",
    "Ridge": "regression.baselines",
    "Validity": "expansion.validity",
    "channels": "sampling.observables.tetrahedra",
    "compare_ground_states": "analysis.hull",
    "diffuse_scattering": "sampling.observables.diffuse",
    "enumerate_structures": "lattice.enumeration.orderings",
    "fit_expansion": "modelling.from_data",
    "fit_fixed": "modelling.models",
    "fit_model": "modelling.models",
    "map_structure": "lattice.mapping.structure",
    "orderings_in": "campaign.observing",
    "phase_diagram": "phases.diagram",
    "plot_phases": "report.phase_plots",
    "voltage_profile": "analysis.voltage",
    "warren_cowley": "sampling.observables.short_range_order",
}

# `from celoop import *` must not replace the classes of these names from pymatgen or scikit-learn.
__all__ = [name for name in _HOMES if name not in ("Lasso", "Lattice", "Ridge")]

sys.meta_path.insert(0, MovedFinder())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'celoop' has no attribute {name!r}")
    return getattr(import_module(f"celoop.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
