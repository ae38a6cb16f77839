"""The settings that each stage depends on. A stage runs again when its stamp changes."""

from pathlib import Path
from typing import Any

from celoop import __version__
from celoop.campaign.config.inherited import migrate
from celoop.campaign.history import History, load_history
from celoop.campaign.ledger.sources import data_signature
from celoop.campaign.project import Project, named_files
from celoop.campaign.run.receipts import receipt_text
from celoop.support.storage import json_text, update_text

_BUDGETS = ("max_iterations", "max_calculations", "max_core_hours")


def stamp_path(project: Project, name: str) -> Path:
    """The file that stands for one stage's settings."""
    return project.results / "settings" / f"{name}.json"


def write_stamps(project: Project, history: History) -> None:
    """Bring every stamp up to date, touching only those that change."""
    for path, text in stamp_texts(project, history).items():
        update_text(path, text)


def stamp_texts(project: Project, history: History) -> dict[Path, str]:
    """What each stamp should say."""
    migrate(project.root, project.inherited)
    config = project.config.model_dump(mode="json")

    def keys(*names: str) -> dict[str, Any]:
        chosen = {name: config[name] for name in names}
        return chosen | {"files": named_files(project, chosen)}

    search = {key: value for key, value in config["loop"].items() if key not in _BUDGETS}
    stamps = {
        "parse": keys("lattice", "exclude", "mix_settings", "mapping", "charges")
        | {
            "data": [config["data"], data_signature(project)],
            "calculator": project.config.calculator.fingerprint(),
            "foreign": [receipt_text(project, [request.id]) for request in history.foreign],
        },
        "featurize": keys("clusters"),
        "fit": keys("fit", "checks", "seed") | {"hull": project.hull_tolerance},
        "search": keys("compositions", "seed") | {"loop": search},
        "propose": keys("loop", "compositions", "seed"),
        "study": keys("studies"),
        "thermodynamics": keys("sample", "seed"),
        "phases": keys("phases", "seed"),
        "publish": config,
    }
    if project.inherited.lenient_mapping or project.inherited.boxed_lattice:
        stamps["parse"]["inherited"] = project.inherited.model_dump()
    if surrogate := config["surrogate"]:
        level = project.surrogate
        parse = stamp_texts(level, load_history(level))[stamp_path(level, "parse")]
        stamps["featurize"]["surrogate"] = parse
        stamps["search"]["screen"] = surrogate["screen"]
    return {
        stamp_path(project, name): json_text("settings", {"celoop": __version__, **settings})
        for name, settings in stamps.items()
    }
