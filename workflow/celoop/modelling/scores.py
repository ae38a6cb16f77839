"""How good a fit is where it will be used: on thermal cells, near the hull, and on a new batch."""

from dataclasses import replace

import numpy as np

from celoop.analysis.hull import compare_ground_states
from celoop.clusters.space import ClusterSpace
from celoop.modelling.anchoring import Anchors
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit, ModelScore
from celoop.modelling.statistics import learn_statistics

# One wild calculation must not hold up the loop: it counts as this many standard errors.
_LARGEST_SURPRISE = 4.0


def score_model(
    fit: Fit, dataset: Dataset, earlier: Fit | None, batch: Dataset, thermal: Dataset | None = None
) -> ModelScore:
    """Score a fit on its own data and on `thermal` cells, and the `earlier` fit on the batch."""
    predicted = dataset.features @ fit.coefficients
    spurious, missing = compare_ground_states(dataset.amounts, dataset.energies, predicted)
    batch_rmse = surprise = thermal_error = None
    if earlier is not None and len(batch):
        errors = (batch.features @ earlier.coefficients - batch.energies) / batch.atoms
        batch_rmse = 1000 * _rms(errors)
        if earlier.uncertainty is not None and earlier.uncertainty.scatter is not None:
            foreseen = batch.features @ earlier.coefficients
            heights = earlier.uncertainty.scatter.heights(batch.amounts, foreseen)
            # The lower half goes by predicted height, so that a structure put too low is in it.
            lower = heights <= np.median(heights)
            sizes = np.abs(errors) / expected_errors(earlier, batch)
            surprise = _rms(np.minimum(sizes[lower], _LARGEST_SURPRISE))
    # With nothing to hold out, the error bars would be the prior's and no measurement.
    if thermal and fit.uncertainty is not None and fit.cv_mev_per_atom is not None:
        thermal_error = 1000 * _rms(expected_errors(fit, thermal))
    return ModelScore(
        fit.cv_mev_per_atom,
        batch_rmse,
        fit.n_terms,
        len(spurious),
        len(missing),
        thermal_error,
        fit.near_hull_error_mev_per_atom,
        1000 * Anchors(dataset).worst(fit.coefficients),
        surprise,
    )


def expected_errors(fit: Fit, rows: Dataset) -> np.ndarray:
    """Return the eV/atom by which a calculation of each row is expected to differ from the fit."""
    assert fit.uncertainty is not None
    predicted = rows.features @ fit.coefficients
    errors = fit.uncertainty.total_std(rows.features, rows.amounts, predicted, rows.sizes)
    return np.asarray(errors / rows.atoms)


def error_floor(fit: Fit, rows: Dataset) -> float:
    """Return the RMS eV/atom of `expected_errors` that no amount of further data would remove."""
    assert fit.uncertainty is not None and fit.uncertainty.scatter is not None
    predicted = rows.features @ fit.coefficients
    return _rms(fit.uncertainty.scatter.std(rows.amounts, predicted, rows.sizes) / rows.atoms)


def paired_energies(dataset: Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows that have a twin, and their meV/atom at each level, the reference's first.

    Each level is measured from its own best fit by the elements alone. There are no rows if that
    fit would pass through them all.
    """
    rows = np.flatnonzero(dataset.twins >= 0)
    fractions = (dataset.amounts / dataset.atoms[:, None])[rows]
    if dataset.surrogate is None or not len(rows) or len(rows) <= np.linalg.matrix_rank(fractions):
        return rows[:0], np.zeros(0), np.zeros(0)
    levels = dataset.subset(rows), dataset.surrogate.subset(dataset.twins[rows])
    energies = np.column_stack([1000 * level.energies / level.atoms for level in levels])
    ours, theirs = (energies - fractions @ np.linalg.lstsq(fractions, energies)[0]).T
    return rows, ours, theirs


def level_difference(dataset: Dataset) -> float | None:
    """Return the RMS difference of the `paired_energies`, if there are any."""
    _, ours, theirs = paired_energies(dataset)
    return _rms(theirs - ours) if len(ours) else None


def error_alone(space: ClusterSpace, dataset: Dataset, fit: Fit, thermal: Dataset) -> float | None:
    """Return the thermal error in meV/atom without the surrogate, if the fit rests on one."""
    if not (thermal and fit.trust and fit.trust.used) or fit.cv_mev_per_atom is None:
        return None
    alone = learn_statistics(replace(dataset, surrogate=None), space)
    mean = alone.inference.mean
    plain = replace(fit, coefficients=mean, uncertainty=alone.uncertainty(mean))
    return _rms(1000 * expected_errors(plain, thermal))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
