"""What a surrogate says of the reference, and how far the reference's own rows bear it out.

The reference's coefficients are `slope` times the surrogate's, plus a discrepancy with a learnt
prior. Where both levels have calculated an ordering, the reference also shares a part,
`shared_noise`, of what the surrogate's model misses of it. Each level has its own free terms,
which take up the zeros of energy.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from celoop.expansion.uncertainty import Scatter
from celoop.modelling import forms
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Trust
from celoop.regression.bayes.evidence import Outside
from celoop.regression.bayes.inference import Inference
from celoop.regression.bayes.noise import NoiseForm
from celoop.regression.bayes.prior import PriorForm

_EXPECTED, _SPREADS = np.transpose([forms.SURROGATE_SLOPE, forms.SHARED_NOISE])


@dataclass(frozen=True, eq=False)
class Guide:
    """A surrogate's model, as it bears on the reference's `rows`.

    Attributes:
        mean, factor: The surrogate's coefficients, and a root of their covariance.
        scatter: That of the surrogate's structures about its model.
        gains: The present estimates of `slope` and `shared_noise`.
    """

    rows: Dataset
    mean: np.ndarray
    factor: np.ndarray
    scatter: Scatter
    gains: tuple[float, float] = (_EXPECTED[0], _EXPECTED[1])

    @staticmethod
    def narrowed(prior: PriorForm, noise: NoiseForm) -> tuple[PriorForm, NoiseForm]:
        """Return the forms of the discrepancy, which is expected to be smaller than the whole."""
        of_prior, of_noise = prior.slopes.copy(), noise.slopes.copy()
        of_prior[0, 0] += np.log(forms.DISCREPANCY_SHARE)
        of_noise[0, 0] += np.log(forms.OWN_NOISE_SHARE)
        return replace(prior, slopes=of_prior), replace(noise, slopes=of_noise)

    @property
    def outside(self) -> Outside:
        """The two gains and the errors of the surrogate's model, as further columns."""
        slope, shared = self.gains
        effects = np.column_stack([self.rows.features @ self.mean, self._residuals])
        errors = (slope * self.rows.features - shared * self._twin_features) @ self.factor
        columns = np.hstack([effects * _SPREADS, errors])
        return Outside(effects @ _EXPECTED, columns, np.where(self._paired, 0.0, self._shared_std))

    @property
    def removed(self) -> np.ndarray:
        """The standard deviation of what `marginal` takes out of each row's value."""
        return np.where(self._paired, self._shared_std, 0.0)

    def updated(self, joint: Inference) -> "Guide":
        """Take the gains from a posterior that was learnt with `outside`."""
        slope, shared = _EXPECTED + _SPREADS * joint.mean[len(self.mean) :][:2]
        return replace(self, gains=(float(slope), float(shared)))

    def marginal(self, joint: Inference) -> Inference:
        """Return that posterior as one of the reference's coefficients alone, for sparse fits.

        A twin's residual is known only as well as the surrogate's model, which counts as noise.
        """
        (slope, shared), terms = self.gains, len(self.mean)
        free, own = joint.free[:terms], joint.root[:terms, : -self.factor.shape[1] - 2]
        parts = np.column_stack([own, slope * self.factor, _SPREADS[0] * self.mean])
        root = np.zeros(own.shape)
        root[~free] = np.asarray(np.linalg.qr(parts[~free].T, mode="r")).T
        unsure = shared * np.linalg.norm(self._twin_features @ self.factor, axis=1)
        values, noise = self.rows.energies - shared * self._residuals, np.hypot(joint.noise, unsure)
        return Inference(
            self.rows.features, values, free, root, noise, joint.widening, slope * self.mean
        )

    def errors(self, joint: Inference) -> np.ndarray:
        """Return a root of the covariance of the reference's coefficients under that posterior."""
        own, gains, cheap = np.split(joint.factor, [len(self.mean), len(self.mean) + 2])
        by_slope = _SPREADS[0] * np.outer(self.mean, gains[0])
        return np.asarray(own + by_slope + self.gains[0] * self.factor @ cheap)

    def trust(self, joint: Inference, log_evidence: float) -> Trust:
        """Return the record of what was learnt."""
        error = _SPREADS[0] * np.linalg.norm(joint.factor[len(self.mean)])
        slope, shared = self.gains
        return Trust(float(log_evidence), slope, float(error), shared, int(self._paired.sum()))

    @property
    def _paired(self) -> np.ndarray:
        return self.rows.twins >= 0

    @property
    def _shared_std(self) -> np.ndarray:
        rows = self.rows
        std = self.scatter.std(rows.amounts, rows.features @ self.mean, rows.sizes)
        return np.asarray(abs(self.gains[1]) * std * np.sqrt(1 - 2 / forms.FREEDOM))

    @cached_property
    def _twin_features(self) -> np.ndarray:
        assert self.rows.surrogate is not None
        return np.asarray(self.rows.surrogate.features[self.rows.twins] * self._paired[:, None])

    @cached_property
    def _residuals(self) -> np.ndarray:
        assert self.rows.surrogate is not None
        energies = self.rows.surrogate.energies[self.rows.twins] * self._paired
        return np.asarray(energies - self._twin_features @ self.mean)
