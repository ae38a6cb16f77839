"""The defaults that a project keeps from the release that began it, and their one migration."""

import re
from contextlib import suppress
from pathlib import Path

from pydantic import Field

from celoop import __version__
from celoop.calculators.store import Store
from celoop.support.settings import Section
from celoop.support.storage import read_json, write_json, write_text
from celoop.support.yaml_file import YamlFile

_RECORD, _NOTE = "config/inherited.yaml", ".celoop/begun.json"
_FIRST_RELEASE = "0.1.0"


class Inherited(Section):
    """The keys of `config/inherited.yaml`. A new project has no such file."""

    papers_objective: bool = Field(False, description="The default fit is the paper's")
    cv_tests: bool = Field(False, description="With that fit, the loop stops by plain CV")
    boxed_lattice: bool = Field(False, description="Vacuum counts as part of a crystal's cell")
    lenient_mapping: bool = Field(False, description="Other crystal structures are only flagged")


def read_inherited(root: Path) -> Inherited:
    """Return what a project has recorded, or else what `migrate` would record."""
    if not (root / _RECORD).exists():
        return Inherited(**dict.fromkeys(Inherited.model_fields, _is_of_first_release(root)))
    return YamlFile(root / _RECORD).validated(Inherited)


def migrate(root: Path, inherited: Inherited) -> None:
    """Record the settings, before a run rewrites the files that they are told from."""
    if inherited != Inherited() and not (root / _RECORD).exists():
        lines = [f"{key}: true  # {f.description}" for key, f in Inherited.model_fields.items()]
        title = f"# Defaults kept from celoop {_FIRST_RELEASE}. To drop one, make it false."
        write_text(root / _RECORD, "\n".join([title, *lines, ""]))
    elif inherited == Inherited() and not (root / _NOTE).exists():
        write_json(root / _NOTE, "begun", {"by": __version__})  # Spares later runs the search.


def _is_of_first_release(root: Path) -> bool:
    """0.2.0 noted the version. 0.1.0 noted nothing, and is known by the files that it left."""
    if (root / _NOTE).exists():
        return bool(read_json(root / _NOTE, "begun")["by"] == _FIRST_RELEASE)
    for name in ("results/settings/parse.json", ".celoop/mappings.json"):
        with suppress(OSError):
            if re.search(rb'"celoop\\?": \\?"0\.1\.0', (root / name).read_bytes()[:400]):
                return True
    batches = (r.batch for r in Store(root / "calculations").requests() if "token" in r.batch)
    return any(batch.get("begun_by", _FIRST_RELEASE) == _FIRST_RELEASE for batch in batches)
