"""Past batches, as `calculations/` records them.

Each request names its batch, so the history survives the loss of every other folder. Each set of
calculator settings has a history of its own.
"""

import hashlib
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from celoop import __version__
from celoop.calculators.store import Request, Store, calculation_id
from celoop.calculators.vasp.identity import CONTINUES, keeps_first_inputs, settings_to_continue
from celoop.campaign.project import Project
from celoop.support.storage import json_text

SCREENS = "screens"
"""In a surrogate's request, names the reference's batch that it was made to screen."""


@dataclass(frozen=True)
class Batch:
    """The requests of one iteration, in the order they were proposed."""

    iteration: int
    requests: tuple[Request, ...]

    @property
    def ids(self) -> list[str]:
        """The ids of its calculations."""
        return [request.id for request in self.requests]


@dataclass(frozen=True)
class History:
    """`batches` are numbered from 1. `foreign` requests were made with other settings.

    `drafts` are what is left of a proposal that was interrupted while it was being written.
    `settings` is the calculator's fingerprint as the batches store it, and as the next one will.
    `screens` are a surrogate's requests from outside its own loop.
    """

    batches: tuple[Batch, ...]
    foreign: tuple[Request, ...]
    drafts: tuple[Request, ...]
    settings: dict[str, Any] = field(default_factory=dict)
    screens: tuple[Request, ...] = ()

    @property
    def n_calculations(self) -> int:
        """Calculations asked for with the present settings, whatever became of them."""
        return sum(len(batch.requests) for batch in self.batches)

    def screen_name(self, n: int) -> list[Any]:
        """What the surrogate's requests note under `SCREENS`, for batch n of this history."""
        return [calculation_id("", self.settings), n]

    def screen_of(self, reference: "History", n: int) -> list[Request]:
        """Those of a surrogate's requests that screen the reference's batch n."""
        name = reference.screen_name(n)
        return [request for request in self.screens if request.batch[SCREENS] == name]

    def screens_until(self, reference: "History", n: int) -> list[Request]:
        """Those of batches 1 to n, and those made under the reference's earlier settings."""
        settings = reference.screen_name(n)[0]
        names = ((request, request.batch[SCREENS]) for request in self.screens)
        return [request for request, (made_for, m) in names if made_for != settings or m <= n]


def load_history(project: Project) -> History:
    """Sort the stored requests into batches. With no calculator, all of them are foreign."""
    proposals = defaultdict(list)
    for request in project.store.requests():
        proposals[request.batch.get("token")].append(request)
    whole: list[Request] = []
    drafts: list[Request] = []
    for requests in proposals.values():
        (drafts if _is_draft(project.store, requests) else whole).extend(requests)
    settings = settings_to_continue(project.store, whole, project.config.calculator)
    present = calculation_id("", settings)
    by_iteration: dict[int, list[Request]] = defaultdict(list)
    foreign: list[Request] = []
    screens: list[Request] = []
    for request in whole:
        if calculation_id("", request.settings) != present:
            foreign.append(request)
        elif SCREENS in request.batch:
            screens.append(request)
        else:
            by_iteration[request.batch.get("iteration", 1)].append(request)
    batches = tuple(
        Batch(n, tuple(sorted(by_iteration[key], key=lambda r: (r.batch.get("position", 0), r.id))))
        for n, key in enumerate(sorted(by_iteration), start=1)
    )
    foreign.sort(key=lambda r: r.id)
    screens.sort(key=lambda r: (r.batch[SCREENS][::-1], r.batch["position"], r.id))
    return History(batches, tuple(foreign), tuple(drafts), settings, tuple(screens))


def commit_batch(project: Project, history: History, requests: Sequence[Request]) -> Batch:
    """Store the next batch. It becomes history when its last request has been written."""
    for draft in history.drafts:
        shutil.rmtree(project.store.path(draft.id))
    last = history.batches[-1].requests[0].batch.get("iteration", 1) if history.batches else 0
    token = hashlib.sha256(" ".join(request.id for request in requests).encode()).hexdigest()[:16]
    common = {"iteration": last + 1, "size": len(requests), "token": token}
    common["begun_by"] = __version__  # A request without this key gets the inputs of 0.1.0.
    if history.batches and keeps_first_inputs(history.batches[0].requests[0]):
        common[CONTINUES] = "0.1.0"
    members = tuple(
        replace(request, batch=request.batch | common | {"position": position})
        for position, request in enumerate(requests)
    )
    for request in members:
        project.store.submit(request)
    return Batch(len(history.batches) + 1, members)


def batch_text(n: int, ids: Sequence[str]) -> str:
    """The content of an iteration's batch.json."""
    return json_text("batch", {"iteration": n, "ids": ids}, indent=1)


def _is_draft(store: Store, requests: Sequence[Request]) -> bool:
    if len(requests) >= requests[0].batch.get("size", 0):
        return False
    # A short batch whose calculations have begun lost folders later, and is no draft.
    files = (path.name for request in requests for path in store.path(request.id).iterdir())
    return all(name == "input.json" or name.startswith(".") for name in files)
