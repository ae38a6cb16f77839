"""Whatever goes wrong, the same command finishes, and nothing finished is lost or repeated."""

import shutil
import subprocess
from collections import Counter

import pytest

from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.modelling.entries import load_entries
from helpers.projects import CELOOP, dates, ledger, summary
from helpers.vasp import wait_until
from helpers.vasp_projects import (
    Run,
    celoop,
    coefficients,
    energies,
    kill,
    results,
    write_vasp_project,
)

CALCULATE = ("--stage", "calculate", "--cores", "1")


@pytest.fixture
def project(tmp_path, undisturbed, double):
    """The first batch proposed, and not yet calculated."""
    folder = write_vasp_project(tmp_path / "project", double)
    for path in undisturbed.folder.glob("calculations/*/input.json"):
        if path.parent.name in (undisturbed.folder / "results/iterations/1/batch.json").read_text():
            (folder / "calculations" / path.parent.name).mkdir(parents=True)
            shutil.copy(path, folder / "calculations" / path.parent.name)
    return folder


def ids(folder):
    return sorted(path.name for path in (folder / "calculations").iterdir())


def assert_as_undisturbed(folder, undisturbed, double):
    expected = energies(undisturbed.folder)
    assert energies(folder) == {id: expected[id] for id in ids(folder)}
    double.assert_nothing_ran_twice()


def test_a_mixed_valence_campaign_goes_from_moments_to_a_fit(undisturbed):
    assert summary(undisturbed.folder)["iterations"] == 2
    rows = ledger(undisturbed.folder)
    assert len(rows) == 12 and {row["status"] for row in rows} <= {"accepted", "duplicate"}
    # The double puts Mn3+ where it likes, so only its moments can have told the valences.
    stored = Project(undisturbed.folder)
    entries = load_entries(stored.iteration(2).entries, stored.lattice)
    assert any(entry.ordering.key != entry.proposed.key for entry in entries)
    for entry in entries:
        moments = results(undisturbed.folder)[entry.id]["moments"]
        names = Counter(map(str, entry.ordering.to_structure().species))
        assert names["Mn3+"] == sum(3.5 < moment < 4.2 for moment in moments)
    # Its energy is a sum over nearest neighbours, which the right valences fit exactly.
    assert summary(undisturbed.folder)["models"]["l0l2"]["train_rmse_mev_per_atom"] < 0.1
    undisturbed.double.assert_nothing_ran_twice()


def test_kills_of_worker_and_driver_and_a_second_driver(project, undisturbed, double):
    double.fail("hang", "relax1", times=3)
    with Run(project, *CALCULATE) as first:
        # A killed worker takes its VASP with it, and is started again.
        wait_until(first.reaches(lambda: double.calls("hang")))
        assert "locked by another run" in celoop("run", project, ok=False)
        kill(first.workers())
        wait_until(first.reaches(lambda: len(double.calls("hang")) == 2))
        assert len(first.processes("vasp_double")) == 1

        # When all but VASP are killed, the next run waits for it and adopts its output.
        (vasp,) = first.processes("vasp_double")
        others = [process for process in first.processes() if process != vasp]
        for process in others:
            process.suspend()
        kill(others)
        with Run(project, *CALCULATE) as second:
            wait_until(second.reaches(lambda: f"waiting for process {vasp.pid}" in second.output()))
            double.mend()
            second.succeeds()
    assert len(double.calls()) == 2 * 6 + 1
    assert_as_undisturbed(project, undisturbed, double)


def test_failures_are_results_and_can_be_retried(project, undisturbed, double):
    write_vasp_project(project, double, calculator={"vasp": {"max_errors": 1}})
    faults = dict(zip(ids(project), ("crash", "truncated", "electronic"), strict=False))
    for id, mode in faults.items():
        double.fail(mode, f"{id}.*static", times=9)
    celoop("run", project, *CALCULATE)
    listed = celoop("retry", project)
    assert all(id in listed for id in faults) and "truncated" in listed and "NELM" in listed
    assert "never run again" in celoop("retry", project, ids(project)[-1], ok=False)

    double.mend()
    assert "1 of 3" in celoop("retry", project, ids(project)[0][:6])
    assert "1 of 2" in celoop("retry", project, "--reason", "nelm")
    celoop("run", project, *CALCULATE)
    celoop("run", project, "--stage", "parse")
    failed = [row for row in ledger(project) if row["status"] == "failed"]
    assert [(row["id"], "truncated" in row["reason"]) for row in failed] == [
        (ids(project)[1], True)
    ]
    assert double.steps().count("relax1") == 6


def test_a_batch_that_fails_as_a_whole_stops_the_run_and_is_tried_again(
    project, undisturbed, double
):
    double.fail("crash", times=99)
    output = celoop("run", project, "--cores", 1, ok=False)
    assert "All 6 calculations of batch 1 failed" in output and "libmkl_core.so" in output
    double.mend()
    celoop("run", project, *CALCULATE)
    assert_as_undisturbed(project, undisturbed, double)


def test_a_calculation_killed_on_every_try_becomes_a_failure(project, double):
    write_vasp_project(project, double, resources={"retries": 0})
    last = load_history(Project(project)).batches[0].ids[-1]
    double.fail("sigkill", last, times=9)
    celoop("run", project, *CALCULATE)
    failed = {id: r["reason"] for id, r in results(project).items() if r["status"] == "failed"}
    assert list(failed) == [last] and "killed on every try" in failed[last]


def test_close_stops_a_running_straggler_and_the_run_goes_on(project, double):
    double.fail("hang", "static")
    with Run(project, *CALCULATE) as run:
        (straggler,) = wait_until(run.reaches(lambda: double.calls("hang")))
        assert run.processes("vasp_double")
        assert "6 calculations, of which 1 were running" in celoop("close", project)
        run.succeeds()
        assert not run.processes("vasp_double")
    assert {result["cause"] for result in results(project).values()} == {"closed"}
    assert (project / "calculations" / straggler["id"] / "relax1/step.json").exists()


def test_a_full_disk(project, undisturbed, double, tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs a private mount namespace, for a small disk")
    double.fail("fill_disk", f"{ids(project)[2]}.*static")
    (tmp_path / "disk").mkdir()
    script = """
        mount -t tmpfs -o size=16m tmpfs disk && cp -r project disk
        ! "$@" 2>full.log
        test -e disk/project/filler && rm disk/project/filler
        "$@"
        cp -r disk/project after
    """
    command = [*private, "sh", "-ec", script, "sh", *CELOOP, "run", "disk/project", *CALCULATE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    complaint = (tmp_path / "full.log").read_text()
    assert "No space left on device" in complaint
    assert_as_undisturbed(tmp_path / "after", undisturbed, double)


def test_by_hand_the_run_stops_and_later_adopts_or_closes(project, undisturbed, double):
    write_vasp_project(project, double, calculator={"kind": "manual"})
    assert "6 of 6 calculations wait" in celoop("run", project, ok=False)
    folders = (project / "results/waiting.txt").read_text().splitlines()
    for folder in folders[:4]:
        subprocess.run(["sh", f"{folder}/run.sh", double.executable], check=True)
    assert "Closed 2 calculations" in celoop("close", project)
    adopted = {id: energy for id, energy in energies(project).items() if energy is not None}
    assert len(adopted) == 4 and adopted.items() <= energies(undisturbed.folder).items()


def test_a_moved_project_without_results_or_snakemake_calculates_nothing(
    tmp_path, undisturbed, double
):
    folder = tmp_path / "moved"
    shutil.copytree(undisturbed.folder / "calculations", folder / "calculations")
    before = dates(write_vasp_project(folder, double))
    celoop("run", folder, "--cores", 2)
    assert (dates(folder), double.calls()) == (before, [])
    assert coefficients(folder) == coefficients(undisturbed.folder)
    assert ledger(folder) == ledger(undisturbed.folder)
