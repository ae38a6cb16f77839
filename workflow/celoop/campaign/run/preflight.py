"""Checks that come before anything is spent."""

import shlex
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pkgutil import resolve_name

from celoop.calculators.environment import job_environment
from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.campaign.run.admission import check_slurm
from celoop.lattice.species import VACANCY, element_of, parse_species
from celoop.support.errors import InputError, cause


@dataclass(frozen=True)
class Finding:
    """What one check found: a description if it passed, and else what to do."""

    topic: str
    passed: bool
    text: str


def preflight(project: Project, slurm: bool = False, try_jobs: bool = True) -> None:
    """Refuse a run that could not work, with every cause at once."""
    problems = [each.text for each in run_checks(project, slurm, try_jobs) if not each.passed]
    if problems:
        raise InputError("\n".join([f"{project.config_file}: nothing was started.", *problems]))


def run_checks(project: Project, slurm: bool = False, try_jobs: bool = True) -> list[Finding]:
    """Every check that applies to the project. For `try_jobs`, see `check_slurm`."""
    kind = project.config.calculator.kind
    checks: dict[str, Callable[[], str] | bool] = {
        "calculator": kind in _CALCULATOR_CHECKS and (lambda: _CALCULATOR_CHECKS[kind](project)),
        "executable": kind == "vasp" and (lambda: _executable(project, slurm)),
        "potentials": project.config.calculator.uses_vasp and (lambda: _potentials(project)),
        "spin": project.config.calculates and project.lattice.magnetic and (lambda: _spin(project)),
        "store": bool(project.config.calculator.jobflow_store) and (lambda: _store(project)),
        "phases": project.config.phases is not None and (lambda: _phases(project)),
        "solver": lambda: _solver(project),
        "scheduler": slurm and (lambda: check_slurm(project, try_jobs=try_jobs)),
        "disk": lambda: _disk(project),
    }
    project.lattice  # noqa: B018  A bad lattice is one mistake, not one for each check.
    findings = [_finding(topic, check) for topic, check in checks.items() if callable(check)]
    if project.level:
        return [_as_surrogates(each) for each in findings]
    if project.config.surrogate and project.config.surrogate.calculates:
        cheap = run_checks(project.surrogate, slurm, try_jobs)
        findings += [each for each in cheap if each not in findings and each.topic not in _SHARED]
    return findings


def _as_surrogates(finding: Finding) -> Finding:
    if finding.topic in _SHARED:
        return finding
    own_key = not finding.passed and finding.text.startswith(("calculator", "resources"))
    text = f"surrogate.{finding.text}" if own_key else finding.text
    return Finding(f"surrogate's {finding.topic}", finding.passed, text)


def _finding(topic: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding(topic, True, check())
    except InputError as error:
        return Finding(topic, False, str(error))


def _elements(project: Project) -> list[str]:
    names = {name for site in project.lattice.species for name in site} - {VACANCY}
    return sorted(set(map(element_of, names)))


def _emt(project: Project) -> str:
    from ase.calculators.emt import parameters

    if missing := [element for element in _elements(project) if element not in parameters]:
        raise InputError(
            f"calculator.kind: EMT has no parameters for {', '.join(missing)}. Use `chgnet`, "
            "`ase` or `vasp`."
        )
    return "EMT, a toy potential"


def _chgnet(project: Project) -> str:
    if find_spec("chgnet") is None:
        raise InputError(
            "calculator.kind: CHGNet is not installed. Install celoop with its `chgnet` extra, or "
            "run `pip install chgnet`."
        )
    return f"CHGNet {project.config.calculator.chgnet.model}, a machine-learned potential"


def _ase(project: Project) -> str:
    """Import the user's calculator without building it, which may need a node's GPU."""
    name = str(project.config.calculator.ase.calculator)
    sys.path.append(str(project.root.absolute()))
    try:
        resolve_name(name)
    except Exception as error:  # Importing the user's module can raise anything.
        raise InputError(
            f"calculator.ase.calculator: {name} cannot be imported ({cause(error)})."
        ) from error
    finally:
        sys.path.remove(str(project.root.absolute()))
    return f"{name} through ASE"


def _vasp(project: Project) -> str:
    from ase.data import atomic_numbers
    from pymatgen.core import Element

    settings, elements = project.config.calculator.vasp, _elements(project)
    for key in ("hubbard_u_ev", "potcars"):
        for name in sorted(getattr(settings, key).keys() - atomic_numbers.keys()):
            raise InputError(f"calculator.vasp.{key}: {name!r} is not an element, such as Mn.")
    for name in settings.moments:
        try:
            parse_species(name)
        except InputError as error:
            raise InputError(f"calculator.vasp.moments: {error}") from error
    hubbard = {element: u for element, u in settings.hubbard_u.items() if element in elements}
    unasked = sorted(hubbard.keys() - settings.hubbard_u_ev.keys())
    if unasked and all(Element(element).is_metal for element in elements):
        raise InputError(
            f"calculator.vasp.preset: `pbe+u` would give {', '.join(unasked)} the Hubbard U of an "
            "oxide, and this is an alloy. Use `pbe`, or set U under hubbard_u_ev."
        )
    listed = "".join(f", U({element}) {u:g} eV" for element, u in hubbard.items())
    return (
        f"VASP, preset {settings.preset}, ENCUT {settings.tags.get('ENCUT', 'unset')}, "
        f"k-point length {settings.kpoint_length:g} Å{listed}"
    )


def _executable(project: Project, slurm: bool) -> str:
    from celoop.calculators.vasp.command import require_programs, vasp_command

    config = project.config
    with job_environment(config.resources):
        command = vasp_command(
            config.calculator.vasp.command, config.resources, project.root.absolute(), slurm
        )
        require_programs(command)
    return shlex.join(command)


def _potentials(project: Project) -> str:
    from celoop.calculators.vasp.doubts import usual_potentials
    from celoop.calculators.vasp.inputs import potential_names, require_fitting_potentials
    from celoop.calculators.vasp.potcars import potcar_text, writes_potcar
    from celoop.calculators.vasp.setup import require_same_releases

    settings = project.config.calculator
    names = potential_names(_elements(project), settings.vasp)
    require_fitting_potentials(names, project.lattice.all_species)
    listed = f"{settings.vasp.potcar_functional}: {', '.join(names)}"
    if not writes_potcar(settings):
        return f"{listed}; named in POTCAR.spec, for you to supply"
    texts = [potcar_text([name], settings.vasp, project.root.absolute()) for name in names]
    if not project.config.mix_settings:
        ids = (id for batch in load_history(project).batches for id in batch.ids)
        titles = [text.lstrip().partition("\n")[0] for text in texts]
        require_same_releases(titles, usual_potentials(project.store, ids))
    return listed


def _spin(project: Project) -> str:
    from celoop.calculators.vasp.setup import require_signed_moments

    calculator = project.config.calculator
    if calculator.kind in ("emt", "chgnet"):
        raise InputError(
            f"calculator.kind: `{calculator.kind}` gives every spin state of an ion the same "
            "energy, and the lattice has several. Use `vasp`, `manual` or `ase`."
        )
    if calculator.uses_vasp:
        require_signed_moments(calculator)
    return "the spin states are given as starting moments"


def _store(project: Project) -> str:
    from celoop.calculators.documents import open_user_store

    return str(open_user_store(project.config.calculator.jobflow_store, project.root).name)


def _phases(project: Project) -> str:
    from celoop.phases.view import View

    settings = project.config.phases
    assert settings is not None
    try:
        return "–".join(View(project.lattice, settings, project.root).names)
    except InputError as error:
        raise InputError(f"phases: {error}") from error


def _solver(project: Project) -> str:
    if project.config.fit.solver == "native":
        return "native, which needs no licence"
    from celoop.regression.solver.gurobi import require_licence

    require_licence(len(project.space))
    return f"Gurobi, licensed for {len(project.space)} terms"


def _disk(project: Project) -> str:
    free = shutil.disk_usage(project.root).free
    if free < _LEAST_FREE_BYTES:
        raise InputError(f"The disk is full ({free / 1e6:.1f} MB free). Make room, and run again.")
    return f"{free / 1e9:.1f} GB free"


_SHARED = ("solver", "disk")
_LEAST_FREE_BYTES = 2_000_000
_CALCULATOR_CHECKS = {"emt": _emt, "chgnet": _chgnet, "ase": _ase, "vasp": _vasp, "manual": _vasp}
