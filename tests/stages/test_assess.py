import numpy as np
import pytest

from celoop.campaign.convergence.assessment import Assessment
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit
from celoop.stages.assess import assess


def test_the_batch_error_is_that_of_the_fit_that_never_saw_the_batch(finished):
    files = finished.iteration(2)
    files.assessment.unlink()
    assess(finished, 2)
    found, data = Assessment.load(files.assessment), Dataset.load(files.features)
    earlier = Fit.load(finished.iteration(1).fit("l1")).coefficients
    errors = (data.features @ earlier - data.energies)[data.iterations == 2]
    assert found.n_batch == len(errors) > 0 and not found.converged
    assert found.models["l1"].batch_rmse_mev_per_atom == pytest.approx(
        1000 * np.sqrt(np.mean(errors**2))
    )


def test_the_first_batch_has_no_such_error(finished):
    assess(finished, 1)
    models = Assessment.load(finished.iteration(1).assessment).models
    assert [score.batch_rmse_mev_per_atom for score in models.values()] == [None, None]
