from celoop.modelling.fits import Fit
from celoop.stages.publish import publish
from helpers.projects import ledger, summary
from helpers.vasp_projects import coefficients


def test_an_earlier_iteration_is_published_as_running_with_the_rest_pending(finished):
    publish(finished, 1)
    found = summary(finished.root)
    assert (found["status"], found["iterations"], found["n_calculations"]) == ("running", 1, 16)
    assert [row["status"] for row in ledger(finished.root)] == ["accepted"] * 8 + ["pending"] * 8
    fit = Fit.load(finished.iteration(1).fit("l0l2"))
    assert coefficients(finished.root) == fit.coefficients.tolist()
