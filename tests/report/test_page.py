import csv
import html
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pytest
from pymatgen.analysis.phase_diagram import PDEntry, PhaseDiagram
from pymatgen.core import Structure

from celoop.calculators.store import Request, calculation_id
from celoop.campaign.config.root import Config
from celoop.campaign.history import commit_batch, load_history
from celoop.campaign.proposals.samples import Samples
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.prospect import Prospect
from celoop.modelling.entries import load_entries
from celoop.modelling.fits import Fit
from celoop.report.page import write_report
from celoop.report.provenance import settings_text
from celoop.stages.assess import assess
from celoop.stages.study import study
from celoop.support.errors import InputError
from helpers.planted import alloy, fit_entries, planted_entries
from helpers.projects import TINY


def words(project):
    """The text of the page."""
    page = re.sub(r"<(script|style).*?</\1>", "", project.report.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", page)).split())


def data(project, name):
    with (project.results / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def figures(project):
    return {path.stem for path in project.results.glob("figures/*.svg")}


def test_every_figure_is_saved_with_its_data_and_every_link_leads_somewhere(oxide_project):
    assert figures(oxide_project) == {
        "weights",
        *("parity", "cv_against_sparseness", "ecis", "above_hull"),
        *("ternary_phase_diagram_1", "voltage_1", "energy_differences"),
    }
    for name in figures(oxide_project):
        assert (oxide_project.results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert data(oxide_project, f"figures/{name}.csv")
    links = set(re.findall(r'href="([^"#]+)"', oxide_project.report.read_text("utf-8")))
    absent = {link for link in links if not (oxide_project.results / unquote(link)).exists()}
    assert absent == {"data:,", "ledger.csv"}


def test_the_verdict_and_the_advice_come_first(oxide_project):
    text = words(oxide_project)
    order = ["Fitted to existing data", "What to do next", "10,000 rejected", "side by side"]
    places = [text.index(part) for part in order]
    assert places == sorted(places)
    assert re.search(r"Check the \d+ outlier", text)
    assert "could not be evaluated" in text


@pytest.mark.filterwarnings("ignore:Issues encountered while parsing CIF")
def test_wrong_ground_states_are_pymatgens_and_their_files_hold_them(oxide_project):
    project = oxide_project
    entries = load_entries(project.iteration(0).entries, project.lattice)
    accepted = {each.id: each for each in entries if each.status == "accepted"}

    def stable(energies):
        phases = [
            PDEntry(e.formula, energy, e.id)
            for e, energy in zip(accepted.values(), energies, strict=True)
        ]
        # The elements themselves are far above everything, and only complete the diagram.
        diagram = PhaseDiagram([*phases, *(PDEntry(name, 1e3) for name in ("Li", "Mn", "O"))])
        return {each.name for each in phases if diagram.get_e_above_hull(each) < 1e-7}

    true = stable([each.energy_ev for each in accepted.values()])
    n_wrong = 0
    for method in project.config.fit.methods:
        fit = Fit.load(project.iteration(0).fit(method))
        model = ClusterExpansion(project.space, fit.coefficients)
        ours = stable(model.predict_many(each.ordering for each in accepted.values()))
        for kind, expected in (("spurious", ours - true), ("missing", true - ours)):
            paths = list(project.results.glob(f"ground_states/{method}/{kind}_*.cif"))
            assert {path.stem.split("_")[-1] for path in paths} == expected
            n_wrong += len(paths)
            for path in paths:
                ordering = project.space.ordering(Structure.from_file(path))
                assert ordering.key == accepted[path.stem.split("_")[-1]].ordering.key
    assert n_wrong


def test_the_parity_data_give_the_cv_error(oxide_project):
    rows = [row for row in data(oxide_project, "figures/parity.csv") if row["method"] == "l0l2"]
    errors = [float(r["predicted_mev_per_atom"]) - float(r["reference_mev_per_atom"]) for r in rows]
    cv = Fit.load(oxide_project.iteration(0).fit("l0l2")).cv_mev_per_atom
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(cv, rel=0.1)


def commit(project, entries):
    settings = project.config.calculator.fingerprint()
    requests = [
        Request(
            id=calculation_id(each.ordering.key, settings),
            structure=each.ordering.to_structure().as_dict(),
            ordering=each.ordering.as_dict(),
            settings=settings,
            batch={"origin": "test"},
            volume_scale=1.0,
        )
        for each in entries
    ]
    commit_batch(project, load_history(project), requests)


def test_a_campaign_in_progress_and_then_out_of_budget(tmp_path):
    changes = {"calculator": "emt", "studies": {"subsets": 2, "fractions": [0.6, 0.8]}}
    project = alloy(tmp_path, ("Cu", "Au"), loop={"max_iterations": 2}, **changes)
    entries = planted_entries(project, [1, 2, 3, 4, 5])
    entries = [replace(each, iteration=1 + (i >= 25)) for i, each in enumerate(entries)]
    guess = Prospect(entries[-1].ordering, -20.0, -3.5)
    for n, known in ((1, entries[:25]), (2, entries[:50])):
        commit(project, [each for each in known if each.iteration == n])
        fit_entries(project, known, n)
        Samples(ground_states=(guess,)).save(project.iteration(n).samples)
        assess(project, n)

    write_report(project, 1)
    for part in ("In progress", "pending (25)", "not yet calculated", "−3.5", "not met"):
        assert part in words(project)
    assert len(list(project.results.glob("ground_states/predicted/*.cif"))) == 1

    study(project, 2, 1)
    (project.results / "figures/voltage_1.svg").write_text("left from other settings")
    write_report(project, 2)
    assert "the budget ran out" in words(project)
    assert "Raise loop.max_iterations" in words(project)
    assert {"errors_by_iteration", "eci_convergence", "binary_phase_diagrams"} <= figures(project)
    assert "voltage_1" not in figures(project)


@pytest.mark.parametrize(
    ("species", "sizes", "keep", "sentence"),
    [
        (("Cu", "Au"), [1], lambda each: True, "too few to measure"),
        (("Cu", "Au"), [6], lambda each: each.formula == "Cu3 Au3", "among 1 composition."),
        (("Ni", "Cu", "Pd", "Ag", "Au"), [1, 2], lambda each: True, "4 dimensions"),
    ],
    ids=["two structures", "one composition", "five components"],
)
def test_unusual_data_sets(tmp_path, species, sizes, keep, sentence):
    project = alloy(tmp_path, species, clusters={"cutoffs": {2: 3.0, 3: 0}})
    fit_entries(project, list(filter(keep, planted_entries(project, sizes))))
    write_report(project, 0)
    assert sentence in words(project)
    assert not re.search(
        r"\b(nan|None)\b", words(project).split("Settings and versions")[0].replace("None were", "")
    )


def test_fits_older_than_the_config_are_refused(tmp_path):
    project = alloy(tmp_path, ("Cu", "Au"))
    fit_entries(project, planted_entries(project, [1, 2, 3]))
    with pytest.raises(InputError, match="older than"):
        write_report(alloy(tmp_path, ("Cu", "Au"), clusters={"cutoffs": {2: 7.0}}), 0)


def test_logins_stay_out_of_the_settings():
    arguments = {"api_key": "hunter2", "url": "mongodb://me:hunter2@db/x", "ecut": 300}
    calculator = {"kind": "ase", "ase": {"calculator": "some.Calculator", "arguments": arguments}}
    text = settings_text(Config.model_validate(TINY | {"calculator": calculator}), defaults=True)
    assert "hunter2" not in text
    assert "ecut: 300" in text
