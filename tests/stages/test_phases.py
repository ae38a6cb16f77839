import pytest
from typer.testing import CliRunner

from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.campaign.run.preflight import preflight
from celoop.campaign.run.stamps import stamp_path, stamp_texts
from celoop.cli.main import app
from celoop.phases.settings import PhaseSettings
from celoop.report.phase_summary import phase_summary
from celoop.stages.phases import draw_model, draw_project, plan_project, share_project
from celoop.support.errors import InputError
from helpers.diagrams import compounds
from helpers.lattice_models import intercalation, ising, square
from helpers.projects import write_project


def test_jobs_cores_and_interruptions_change_nothing(tmp_path):
    section = {"temperatures": [500, 600], "precision": "coarse", "jobs": 2}
    project = Project(write_project(tmp_path / "project", phases=section, seed=0))
    ising(square(), 3.1, [1]).save(project.model)
    assert phase_summary(project) is None
    plan_project(project, 1)
    for job in range(2):
        share_project(project, 1, job)
    chains = project.phase_diagram.with_name("chains")
    *kept, damaged = sorted(chains.iterdir())
    dates = [file.stat().st_mtime_ns for file in kept]
    damaged.write_text(damaged.read_text()[:40])
    draw_project(project, 1)
    assert len(damaged.read_text()) > 40
    assert [file.stat().st_mtime_ns for file in kept] == dates
    shown = phase_summary(project)
    assert (shown.system, shown.coarse) == ("Cu–Au", True)

    options = ["-T", "600,500", "--precision", "coarse", "--cores", "2", "-o", tmp_path / "alone"]
    done = CliRunner().invoke(app, ["phases", str(project.model), *map(str, options)])
    assert done.exit_code == 0, done.output
    for name in ("boundaries.csv", "free_energy.csv", "phases.tdb"):
        assert (tmp_path / "alone" / name).read_text() == chains.with_name(name).read_text()


def test_a_wrong_end_member_stops_a_run_before_it_starts(tmp_path):
    project = Project(write_project(tmp_path, phases={"between": ["Cu", "Xe"]}))
    with pytest.raises(InputError, match="phases: between: Xe contains Xe"):
        preflight(project)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-T", "300:900"], "START:STOP:COUNT"),
        (["-T", "300:900:1"], "--temperatures: count"),
        (["-T", "0"], "above 0"),
        (["--between", "Cu"], "two or three"),
        (["--precision", "best"], "--precision"),
        (["--x-range", "0.5"], "--x-range: takes two numbers"),
        (["--temperature-range", "900:300"], "--temperature-range: must rise"),
    ],
)
def test_mistaken_options_are_named(options, words):
    error = CliRunner().invoke(app, ["phases", "model.json", *options]).exception
    assert isinstance(error, InputError)
    assert words in str(error)


def test_the_figures_options_are_checked_before_any_chain(tmp_path):
    ising(square(), 3.1, [1]).save(tmp_path / "model.json")
    (tmp_path / "points.csv").write_text("T (K),x\n500,half\n")
    options = ["--measured", tmp_path / "points.csv", "-o", tmp_path / "out"]
    done = CliRunner().invoke(app, ["phases", *map(str, [tmp_path / "model.json", *options])])
    assert "points.csv, line 2: 'half' is not a number" in str(done.exception)
    assert not (tmp_path / "out").exists()
    project = Project(write_project(tmp_path, phases={"measured": "points.csv"}))
    with pytest.raises(InputError, match=r"phases: .*points\.csv, line 2"):
        preflight(project)


def test_a_changed_measured_file_draws_the_figure_again_and_runs_no_chain(tmp_path):
    section = {"temperatures": [500], "precision": "coarse", "measured": "points.csv"}
    project = Project(write_project(tmp_path, phases=section))
    ising(square(), 3.1, [1]).save(project.model)
    states = []
    for x, options in ((0.1, {}), (0.2, {}), (0.2, {"log_x": True, "atomic_percent": "Cu"})):
        (tmp_path / "points.csv").write_text(f"T (K),x\n500,{x}\n")
        config = project.config.model_copy(update={"phases": PhaseSettings(**section, **options)})
        changed = Project(tmp_path, config)
        draw_project(changed, 1)
        chains = project.phase_diagram.with_name("chains").iterdir()
        stamp = stamp_texts(changed, load_history(changed))[stamp_path(changed, "phases")]
        dates = frozenset((file, file.stat().st_mtime_ns) for file in chains)
        states.append((stamp, project.phase_diagram.read_bytes(), dates))
    assert [len(set(column)) for column in zip(*states, strict=True)] == [3, 3, 1]


def test_the_plateaus_are_printed_with_their_errors(tmp_path, monkeypatch, capsys):
    model = intercalation(-5, 0)
    model.save(tmp_path / "model.json")
    diagram = compounds(0, [300.0], model=model, metal_energy_ev=3.0)
    monkeypatch.setattr("celoop.stages.phases.work_out", lambda *_: diagram)
    monkeypatch.setattr(type(diagram), "save", lambda *_: None)
    draw_model(tmp_path / "model.json", PhaseSettings(), tmp_path, 1)
    said = "at 300 K: 3.0000 ± 0.002 (sampling) ± 0.03 (model) V from x = 0.050 to 0.980"
    assert said in "".join(capsys.readouterr())
