"""The statistical model of a training set, which fits, error bars, proposals and stopping share."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from celoop.analysis.hull import Hull
from celoop.clusters.space import ClusterSpace
from celoop.expansion.uncertainty import Scatter, Uncertainty, compacted
from celoop.modelling import forms
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Trust
from celoop.modelling.guidance import Guide
from celoop.modelling.scatter import learn_scatter
from celoop.regression.bayes.evidence import learn
from celoop.regression.bayes.inference import UNKNOWN, Inference
from celoop.regression.bayes.prior import Prior

_USUAL_EV_PER_ATOM = 0.03
_LEAST_HEIGHT_OFFSET = 1e-4
# The posterior takes the noise and the prior as known, though learning them uses up some rows.
_ROWS_SPENT = 8

SIZE_PREFERENCE = 0.7
"""The fit divides each noise by the cell's size to this power. Small cells relax in ways that large
ones cannot, always downwards, so no number of them averages out to the energy of a large one."""


@dataclass(frozen=True, eq=False)
class Statistics:
    """What is known of every term, and of structures not yet calculated.

    Attributes:
        posterior: Under the learnt noise and prior. It gives the error bars.
        inference: The same with the preference for large cells. Fits aim at its mean.
        errors: With a surrogate, what takes the place of the posterior's factor.
    """

    dataset: Dataset
    posterior: Inference
    inference: Inference
    scatter: Scatter
    errors: np.ndarray | None = None
    trust: Trust | None = None

    @cached_property
    def factor(self) -> np.ndarray:
        """A root of the covariance of the coefficients."""
        # How far the preference for large cells moves the fit shows how much the cutoffs omit.
        doubt = self.inference.mean - self.posterior.mean
        errors = self.posterior.factor if self.errors is None else self.errors
        return np.column_stack([doubt, (1 + _ROWS_SPENT / len(self.dataset)) * errors])

    def uncertainty(self, coefficients: np.ndarray) -> Uncertainty:
        """Return the errors of any model of these data."""
        factor, bias = compacted(self.factor), coefficients - self.inference.mean
        errors = Uncertainty(factor, 0.0, bias).std(self.dataset.features) / self.dataset.atoms
        return Uncertainty(factor, float(np.sqrt(np.mean(errors**2))), bias, self.scatter)


def learn_statistics(
    dataset: Dataset, space: ClusterSpace, noise: bool = True, prior: bool = True
) -> Statistics:
    """Learn the noise and the prior from these rows alone. Either can be held uniform.

    With a surrogate they are learnt twice, with it and without, and the likelier account stands.
    So a useless surrogate leaves exactly the fit that there would be without it.
    """
    alone, surprise = _learn(dataset, space, noise, prior)
    if dataset.surrogate is None:
        return alone
    cheap = surrogate_statistics(dataset.surrogate, space)
    guide = Guide(dataset, cheap.inference.mean, cheap.factor, cheap.scatter)
    guided = _learn(dataset, space, noise, prior, guide, surprise)[0]
    return guided if guided.trust and guided.trust.used else replace(alone, trust=guided.trust)


@lru_cache(maxsize=1)
def surrogate_statistics(rows: Dataset, space: ClusterSpace) -> Statistics:
    """The statistics of a surrogate's rows, which all subsets of the reference's share."""
    return _learn(rows, space, True, True)[0]


def _learn(
    dataset: Dataset,
    space: ClusterSpace,
    noise: bool,
    prior: bool,
    guide: Guide | None = None,
    rival: float = 0.0,
) -> tuple[Statistics, float]:
    """Return the statistics and minus their log evidence, which without `guide` is `rival`.

    Noise grows with the height above the hull. A first pass takes the calculated heights, and the
    second those that the first predicts. So a structure that the model puts too low keeps its
    weight and pulls the model up, where its calculated height would have had it ignored.
    """
    hull = Hull(dataset.amounts, dataset.energies)
    offset = max(hull.above.mean() / 2, _LEAST_HEIGHT_OFFSET)
    problem = dataset.features, dataset.energies, space.orders < 2
    scale = _USUAL_EV_PER_ATOM * dataset.atoms.mean()
    heights, parameters = hull.above, None
    for _ in range(2 if noise else 1):
        both = (
            forms.prior_form(space, prior),
            forms.noise_form(dataset, np.log(heights + offset), noise),
        )
        both, outside = (guide.narrowed(*both), guide.outside) if guide else (both, None)
        joint, parameters, surprise = learn(*problem, both, scale, parameters, outside)
        guide = guide and guide.updated(joint)
        posterior = guide.marginal(joint) if guide else joint
        heights = Hull(dataset.amounts, dataset.features @ posterior.mean).above
    inference = posterior
    if noise:
        sizes = dataset.sizes / np.exp(np.log(dataset.sizes).mean())
        inference = replace(posterior, noise=posterior.noise * sizes**-SIZE_PREFERENCE)
    removed = guide.removed if guide else 0.0
    scatter = learn_scatter(dataset, hull, offset, posterior, inference, removed)
    found = Statistics(dataset, posterior, inference, scatter)
    if guide:
        found = replace(
            found, errors=guide.errors(joint), trust=guide.trust(joint, rival - surprise)
        )
    return found, surprise


def prior_uncertainty(space: ClusterSpace) -> Uncertainty:
    """Return what is known before any calculation. Only the ratios of its errors mean anything."""
    form, free = forms.prior_form(space), space.orders < 2
    root = _USUAL_EV_PER_ATOM * Prior(form, np.zeros(len(form))).root()
    root[free, free] = UNKNOWN
    flat = np.zeros((1, len(space.lattice.elements)))
    scatter = Scatter(
        0.2 * _USUAL_EV_PER_ATOM, forms.PER_LOG_SIZE[0], np.inf, 0.0, 1.0, flat[0], flat
    )
    return Uncertainty(compacted(root), _USUAL_EV_PER_ATOM, None, scatter)
