"""The scatter to expect of a structure before it is calculated, from leave-one-out errors."""

import numpy as np
from scipy.optimize import minimize

from celoop.analysis.hull import Hull
from celoop.expansion.uncertainty import Scatter
from celoop.modelling import forms
from celoop.modelling.dataset import Dataset
from celoop.regression.bayes.inference import Inference

# The expected logarithm of the scatter over the learnt noise, and its spread.
_LEVEL = (0.0, 0.5)
# The scatter is trusted to keep falling with size only as far as this many structures reach.
_WITNESSES = 3
_LEAST_SLACK = 1e-6


def learn_scatter(
    dataset: Dataset,
    hull: Hull,
    height_offset: float,
    posterior: Inference,
    inference: Inference,
    removed: np.ndarray | float = 0.0,
) -> Scatter:
    """Fit a scatter that, with the `posterior`'s variances, explains the `inference`'s errors.

    It may depend only on what is known beforehand: size, predicted height and composition.
    `removed` is the standard deviation of the noise that a surrogate has taken out of the values.
    """
    atoms, potentials = dataset.atoms, hull.chemical_potentials
    held = (posterior.slack > _LEAST_SLACK) & (inference.slack > _LEAST_SLACK)
    residuals = inference.values - dataset.features @ inference.mean
    errors = residuals / inference.slack.clip(_LEAST_SLACK) + (dataset.energies - inference.values)
    errors = np.where(held, errors, 0.0) / atoms
    variances = (posterior.noise / atoms) ** 2 * (1 / posterior.slack.clip(_LEAST_SLACK) - 1)
    heights = np.abs(hull.above - errors) + height_offset
    traits = np.column_stack([np.log(dataset.sizes), np.log(heights), np.sqrt(hull.fractions)])
    centre, usual = traits.mean(axis=0), np.log(np.hypot(posterior.noise, removed) / atoms).mean()
    design = np.column_stack([np.ones(len(traits)), traits - centre])[held]
    elements = [forms.PER_ROOT_FRACTION] * hull.fractions.shape[1]
    expected, spreads = np.transpose([_LEVEL, forms.PER_LOG_SIZE, forms.PER_LOG_HEIGHT, *elements])
    squares, variances, freedom = errors[held] ** 2, variances[held].clip(0), forms.FREEDOM

    def cost(steps: np.ndarray) -> tuple[float, np.ndarray]:
        own = np.exp(2 * np.clip(usual + design @ (expected + spreads * steps), usual - 20, 20))
        total = own + variances
        value = np.log(total) + (freedom + 1) * np.log1p(squares / total / freedom)
        pulls = (1 - (freedom + 1) * squares / (freedom * total + squares)) * own / total
        return (value.sum() + steps @ steps) / 2, spreads * (pulls @ design) + steps

    steps = minimize(cost, np.zeros(len(expected)), jac=True, method="L-BFGS-B").x
    level, size_power, height_power, *by_element = expected + spreads * steps
    level += usual - centre @ [size_power, height_power, *by_element]
    return Scatter(
        # The standard deviation of Student's t is above its scale.
        float(np.exp(level) / np.sqrt(1 - 2 / freedom)),
        float(size_power),
        float(np.sort(dataset.sizes)[-_WITNESSES:][0]),
        float(height_power),
        height_offset,
        np.array(by_element),
        potentials,
    )
