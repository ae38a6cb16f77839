import pytest
from sklearn.utils.estimator_checks import check_estimator

from celoop import L0L2
from celoop.regression.baselines import L0L1, Lasso, Ridge


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [L0L2(effort=0.02), L0L2(solver="gurobi", effort=0.02), L0L1(), Lasso(), Ridge()],
    ids=repr,
)
def test_passes_the_common_checks_of_scikit_learn(estimator):
    check_estimator(estimator)
