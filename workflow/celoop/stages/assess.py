"""The assess stage: score each fit, and put the chosen one to the convergence tests."""

from dataclasses import replace
from pathlib import Path

from celoop.campaign.convergence.assessment import Assessment, Criterion
from celoop.campaign.convergence.criteria import accuracy_tests, convergence_tests
from celoop.campaign.project import Project
from celoop.campaign.proposals.samples import Samples, count_ground_states
from celoop.campaign.proposals.simple import count_open
from celoop.campaign.proposals.thermal import thermal_cells
from celoop.campaign.validity import fitted_expansion
from celoop.lattice.ordering import Ordering
from celoop.modelling.cutoffs import advise_cutoffs
from celoop.modelling.dataset import MIN_STRUCTURES, Dataset
from celoop.modelling.entries import load_entries
from celoop.modelling.fits import Fit
from celoop.modelling.scores import error_floor, score_model
from celoop.support.progress import say


def assess(project: Project, n: int) -> None:
    """Write assessment.json, from iteration n's fits and samples and from those before."""
    config, files, before = project.config, project.iteration(n), project.iteration(n - 1)
    dataset, chosen = Dataset.load(files.features), config.fit.model
    batch = dataset.subset(dataset.iterations == n)
    if not dataset.fittable:
        sentence = f"Structures accepted: {len(dataset)}; a fit needs {MIN_STRUCTURES}."
        test = Criterion("structures", False, len(dataset), MIN_STRUCTURES, sentence)
        Assessment(n, len(dataset), len(batch), chosen, {}, None, (test,)).save(files.assessment)
        return
    # Without imported rows, any files of an iteration 0 are left from data that has been removed.
    follows = n > 1 or (n == 1 and len(batch) < len(dataset))
    fits = {method: Fit.load(files.fit(method)) for method in config.fit.methods}
    earlier = {m: Fit.load_if_any(before.fit(m)) if follows else None for m in fits}
    thermal = thermal_rows(project, n, fits[chosen])
    models = {m: score_model(fit, dataset, earlier[m], batch, thermal) for m, fit in fits.items()}

    last = Assessment.load(before.assessment).models.get(chosen) if earlier[chosen] else None
    unverified = simple = None
    if config.calculates:
        unverified = count_ground_states(files.samples)
        prospects = Samples.load(files.samples, project.lattice).simple
        simple = count_open(prospects, config.loop.convergence)
    previous = (last.thermal_error_mev_per_atom, last.cv_mev_per_atom) if last else (None, None)
    tests = accuracy_tests(config.loop.convergence, models[chosen], previous[0])
    if config.calculates and last and not project.level:
        tests = _with_advice(project, n, tests, fits[chosen], thermal)
    tests += convergence_tests(config.loop, n, models[chosen], previous[1], unverified, simple)
    verdict = Assessment(n, len(dataset), len(batch), chosen, models, unverified, tests)
    verdict.save(files.assessment)


def thermal_rows(project: Project, n: int, fit: Fit) -> Dataset:
    """The search's large cells. Without a calculator there is no search, and they are made here."""
    files = project.iteration(n)
    if project.config.calculates:
        cells = Samples.load(files.samples, project.lattice).large
    else:
        entries = load_entries(files.entries, project.lattice)
        cells = thermal_cells(fitted_expansion(project, fit, entries), entries, project.config.seed)
    orderings = [cell.ordering for cell in cells]
    return Dataset.from_predictions(orderings, project.space, fit.coefficients)


def _with_advice(
    project: Project, n: int, tests: tuple[Criterion, ...], fit: Fit, thermal: Dataset
) -> tuple[Criterion, ...]:
    """Add to each test that the cutoffs keep from passing what longer ones would do."""
    files, advised = project.iteration(n), []
    for test in tests:
        limit = (test.limit or 0) / 1000
        failed = not test.passed and test.value is not None
        hull = failed and test.name == "reference_hull"
        if hull and project.config.fit.noise != "learnt":
            advice = "`fit: {noise: learnt}` would give the ground states more weight."
        elif hull or (failed and test.name == "thermal_low" and error_floor(fit, thermal) > limit):
            tolerance, highest = (limit, None) if hull else (None, limit)
            dataset = Dataset.load(files.features)
            orderings = _accepted(project, files.entries)
            cheap = _accepted(project, files.surrogate_entries) if dataset.surrogate else []
            advice = advise_cutoffs(
                project.space, dataset, orderings, thermal, tolerance, highest, cheap
            )
        else:
            advised.append(test)
            continue
        advised.append(replace(test, sentence=f"{test.sentence} {advice}"))
        say(f"Iteration {n}: {advised[-1].sentence}")
    return tuple(advised)


def _accepted(project: Project, path: Path) -> list[Ordering]:
    entries = load_entries(path, project.lattice)
    return [entry.ordering for entry in entries if entry.status == "accepted" and entry.ordering]
