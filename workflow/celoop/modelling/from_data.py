"""From users' data to a finished model, by the steps of a data-only project."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.charges.settings import ChargeSettings
from celoop.lattice.lattice import Lattice
from celoop.lattice.mapping.settings import MappingSettings
from celoop.lattice.ordering import AnyStructure
from celoop.modelling.dataset import MIN_STRUCTURES, Dataset
from celoop.modelling.entries import Entry
from celoop.modelling.judging import by_id, imported_candidate, keep_like_settings, mapped_entries
from celoop.modelling.models import fit_model
from celoop.modelling.placing import RecordMapper
from celoop.modelling.residuals import held_out_residuals
from celoop.modelling.settings import MIN_DISTANCE_ANGSTROM, FitSettings
from celoop.modelling.summary import describe_fit
from celoop.modelling.validity import describe_exclusions, validity_of
from celoop.readers.lattice_file import read_lattice
from celoop.readers.objects import data_records
from celoop.support.errors import InputError
from celoop.support.flags import explained
from celoop.support.progress import say

# Ever longer cutoffs of pairs, triplets and quadruplets, in distances between like neighbours.
# Each lies just beyond a shell of fcc.
_REACHES = ((1.05,), (1.8, 1.05), (2.05, 1.45, 1.05), (2.5, 1.8, 1.05))
# The learnt prior shrinks the terms that the data do not need, so more terms cost only time.
_MOST_DEFAULT_TERMS = 300
_LISTED = 5


def fit_expansion(
    prim: "Lattice | AnyStructure | str | os.PathLike[str]",
    data: Iterable[Any] | str | os.PathLike[str],
    cutoffs: Mapping[int, float] | None = None,
    *,
    ewald: bool = False,
    basis: str = "sinusoid",
    orthonormal: bool = False,
    settings: FitSettings | None = None,
    mapping: MappingSettings | None = None,
    charges: Mapping[str, Any] | None = None,
    mix_settings: bool = False,
    seed: int = 0,
    cores: int = 1,
) -> ClusterExpansion:
    """Fit a model to structures and energies, as a project without a calculator does.

    Of each ordering the lowest energy is fitted. Structures that failed, do not map or have other
    settings than the rest are left out. That is said on standard error, and `metadata["left_out"]`
    gives each one's reason. Nothing is written.

    Args:
        prim: A `Lattice`, a disordered structure, or the path of a lattice file.
        data: A list of anything that the config's `data` takes, of ASE `Atoms` with energies, or
            of pairs of a structure and its energy in eV. The structures may be relaxed.
        cutoffs: As for `ClusterSpace`. By default they reach up to 2.5 times the distance between
            like sites, as far as 300 terms allow. The model's `space.cutoffs` gives them.
        ewald: As for `ClusterSpace`.
        basis: As for `ClusterSpace`.
        orthonormal: As for `ClusterSpace`.
        settings: `FitSettings`.
        mapping: How far a structure may have relaxed, as `MappingSettings`.
        charges: The keys of the config's `charges` section.
        mix_settings: Whether to fit energies together that were computed with other settings.
        seed: The seed of the folds and of the search.
        cores: The number of processes to use.

    Returns:
        A `ClusterExpansion`, with its error bars and validity. Its `metadata` has the CV errors.

    Raises:
        InputError: If the lattice or the data cannot be read, or fewer than two structures are
            accepted.

    Example:
        >>> from ase.calculators.emt import EMT
        >>> from celoop import Lattice, enumerate_structures, fit_expansion
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> frames = [each.to_ase_atoms() for each in enumerate_structures(fcc, [1, 2, 3, 4])]
        >>> data = [(atoms, EMT().get_potential_energy(atoms)) for atoms in frames]
        >>> model = fit_expansion(fcc, data, cutoffs={2: 5.0, 3: 3.0})
        >>> model.metadata["n_structures"], model.metadata["cv_mev_per_atom"] < 5
        (29, True)
    """
    lattice = Lattice.from_structure(
        read_lattice(Path(prim)) if isinstance(prim, str | os.PathLike) else prim
    )
    settings, mapping = settings or FitSettings(), mapping or MappingSettings()
    if cutoffs is None:
        cutoffs = _default_cutoffs(lattice)
        say(f"Cutoffs in Å: {cutoffs}.")
    space = ClusterSpace(lattice, cutoffs, basis, ewald, orthonormal)
    oxidation = ChargeSettings.model_validate(charges or {})

    candidates = [imported_candidate(*item) for item in by_id([*data_records(data)]).items()]
    if not mix_settings:
        candidates = keep_like_settings(lattice, candidates)
    mapper = RecordMapper(lattice, (c.record for c in candidates if c.usable), mapping, oxidation)
    entries = mapped_entries(mapper, candidates)
    _account_for(entries)

    dataset = Dataset.from_entries(entries, space)
    fit = fit_model(dataset, space, settings, settings.model, seed, cores=cores)
    residuals = held_out_residuals(dataset, fit)
    outliers = [e.source for e in entries if e.id in residuals and residuals[e.id].outlier]
    for note in fit.notes + [f"{source} is far off the fit. Check it." for source in outliers]:
        say(f"warning: {note}")
    metadata = describe_fit(fit, settings.settled(), seed, entries)
    metadata["left_out"] = [[e.source, e.reason] for e in entries if e.status != "accepted"]
    validity = validity_of(lattice, MIN_DISTANCE_ANGSTROM, entries, fit.cv_mev_per_atom)
    if validity.exclusions:
        say(describe_exclusions(validity.exclusions, entries))
    return ClusterExpansion(space, fit.coefficients, metadata, mapping, fit.uncertainty, validity)


def _account_for(entries: list[Entry]) -> None:
    """Say what a ledger would show, and refuse too few structures."""
    counts = Counter(entry.status for entry in entries)
    lost = [f"{e.source}: {e.reason}" for e in entries if e.status not in ("accepted", "duplicate")]
    flagged = [f"{e.source}: {explained(e.flags)}" for e in entries if e.flags and not e.reason]
    lines = [*lost, *flagged]
    more = [f"and {len(lines) - _LISTED} more"] * (len(lines) > _LISTED)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items()) or "none found"
    text = "\n  ".join([f"{len(entries)} structures: {tally}.", *lines[:_LISTED], *more])
    if counts["accepted"] < MIN_STRUCTURES:
        raise InputError(f"A fit needs {MIN_STRUCTURES} or more accepted structures. {text}")
    say(text)


def _default_cutoffs(lattice: Lattice) -> dict[int, float]:
    """Return the longest of `_REACHES` that give few enough terms, or else the shortest."""
    prim, unit = lattice.to_structure(), 0.0
    first, second, _, distances = prim.get_neighbor_list(1.01 * max(prim.lattice.abc))
    for site in lattice.active:
        alike = np.array([species == lattice.species[site] for species in lattice.species])
        unit = max(unit, float(distances[(first == site) & alike[second]].min()))
    chosen: dict[int, float] = {}
    for reaches in _REACHES:
        cutoffs = {order: round(unit * reach, 2) for order, reach in enumerate(reaches, start=2)}
        try:
            if chosen and len(ClusterSpace(lattice, cutoffs)) > _MOST_DEFAULT_TERMS:
                break
        except InputError:  # It has more clusters than any space may have.
            break
        chosen = cutoffs
    return chosen
