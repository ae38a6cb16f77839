"""Mapping a project's records onto its lattice, each only once."""

from collections.abc import Callable, Iterable
from typing import Any

from celoop.campaign.ledger.cache import Cache
from celoop.campaign.project import Project
from celoop.modelling.placing import RecordMapper
from celoop.readers.records import Record


class Mapper(RecordMapper):
    """Maps with the project's settings, and keeps the outcomes in its `cache`."""

    def __init__(self, project: Project, records: Iterable[Record]) -> None:
        lattice, config = project.lattice, project.config
        lenient, quiet = project.inherited.lenient_mapping, bool(project.level)
        super().__init__(lattice, records, config.mapping, config.charges, lenient, quiet)
        context = [lattice.as_dict(), config.mapping.model_dump(mode="json"), lenient]
        self.cache = Cache(project.state / "mappings.json", context)

    def remembered(self, key: str, compute: Callable[[], Any]) -> Any:
        return self.cache.get(key, compute)
