"""Which proposals the surrogate's relaxations show not to be worth a reference calculation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from celoop.campaign.project import Project
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.draft import Proposal
from celoop.campaign.proposals.known import known_orderings
from celoop.lattice.ordering import Ordering
from celoop.modelling.entries import CHARGES_IN_DOUBT, Entry

CHECK = "check of the screen"
"""The origin of a reference calculation that the screen would have stopped."""

_ASKED_FOR = ("included", "end member")
_FEWEST_MISTAKES = 2
_SPARE, _LEAST_SURVIVAL = 1.1, 0.4


@dataclass(frozen=True)
class Screen:
    """`entries` are the reference's, and `cheap` the surrogate's. `on` is the config's wish."""

    entries: Sequence[Entry]
    cheap: Sequence[Entry]
    on: bool = True

    @classmethod
    def of(cls, project: Project, entries: Sequence[Entry], cheap: Sequence[Entry]) -> "Screen":
        """The screen as the project's config asks for it."""
        surrogate = project.config.surrogate
        return cls(entries, cheap, bool(surrogate and surrogate.screen))

    @cached_property
    def checks(self) -> tuple[int, int]:
        """How many checks have an answer, and how many of them the reference kept as they were."""
        judged = ("accepted", "duplicate", "rejected")
        made = [e for e in self.entries if e.origin == CHECK and e.status in judged]
        return len(made), sum(entry.unchanged for entry in made)

    @property
    def trusted(self) -> bool:
        """Whether the screen is obeyed: not if its checks show it wrong more often than right."""
        made, mistakes = self.checks
        return self.on and (mistakes < _FEWEST_MISTAKES or 2 * mistakes <= made)

    @cached_property
    def lost(self) -> list[Ordering]:
        """The orderings, untried by the reference, that left the lattice or became a known one."""
        return [
            entry.proposed
            for key, entry in self._trials.items()
            if entry.proposed and key not in self._tried and self._is_lost(key, self._found)
        ]

    @property
    def barred(self) -> list[Ordering]:
        """Those that are neither proposed nor waited for as ground states."""
        return self.lost if self.trusted else []

    def shortlist_size(self, limit: int) -> int:
        """How many proposals to try, so that `limit` of them are likely to pass."""
        if not self.trusted:
            return limit
        kept = sum(entry.unchanged for entry in self._trials.values())
        return ceil(_SPARE * limit / max((kept + 1) / (len(self._trials) + 1), _LEAST_SURVIVAL))

    def batch(
        self,
        shortlist: Sequence[Proposal],
        limit: int,
        domain: Domain,
        check_share: float,
        rng: np.random.Generator,
    ) -> list[Proposal]:
        """Fill a batch with the first proposals that pass, and a few of the lost as a check.

        What the user asked for always passes, and so do the end members.
        """
        found, passed = set(self._found), []
        for proposal in shortlist:
            key = proposal.ordering.element_key
            trial = self._trials.get(key)
            if self.on and proposal.origin not in _ASKED_FOR and self._is_lost(key, found):
                if self.trusted:
                    continue
                proposal = Proposal(proposal.ordering, CHECK)
            found.add(trial.ordering.element_key if trial and trial.ordering else key)
            passed.append(proposal)
        if not (self.trusted and shortlist):
            return passed[:limit]
        taken = {proposal.ordering.element_key for proposal in passed}
        lost = [o for o in self.lost if domain.allows(o) and o.element_key not in taken]
        due = int(check_share * (len(lost) + self._n_checks) + 0.5) - self._n_checks
        asked_for = sum(proposal.origin in _ASKED_FOR for proposal in passed)
        # An empty batch would end the loop, though the space is not exhausted.
        count = max(min(due, ceil(check_share * limit), limit - asked_for), int(not passed))
        checks = [Proposal(lost[row], CHECK) for row in rng.permutation(len(lost))[:count]]
        return _trimmed(passed, limit - len(checks), domain.settings.ground_state_share) + checks

    def _is_lost(self, key: str, found: set[str]) -> bool:
        trial = self._trials.get(key)
        if trial is None or trial.unchanged:
            return False
        return trial.ordering is None or trial.ordering.element_key in found

    @cached_property
    def _trials(self) -> dict[str, Entry]:
        """The surrogate's relaxations by their start, but for crashes and doubts of charges."""
        return {
            entry.proposed.element_key: entry
            for entry in self.cheap
            if entry.proposed is not None
            and entry.status in ("accepted", "duplicate", "rejected")
            and all(flag.name != CHARGES_IN_DOUBT for flag in entry.flags)
        }

    @cached_property
    def _tried(self) -> set[str]:
        return {ordering.element_key for ordering in known_orderings(self.entries)}

    @cached_property
    def _found(self) -> set[str]:
        return {entry.ordering.element_key for entry in self.entries if entry.ordering}

    @property
    def _n_checks(self) -> int:
        return sum(entry.origin == CHECK for entry in self.entries)


def _trimmed(passed: list[Proposal], limit: int, ground_state_share: float) -> list[Proposal]:
    """Cut a shortlist to a batch, keeping its ground states to their share of the places."""
    room = limit - sum(proposal.origin in _ASKED_FOR for proposal in passed)
    lowest = [row for row, p in enumerate(passed) if p.origin.endswith(" ground state")]
    surplus = set(lowest[max(ceil(ground_state_share * room), 0) :])
    rows = sorted(range(len(passed)), key=surplus.__contains__)[:limit]
    return [passed[row] for row in sorted(rows)]
