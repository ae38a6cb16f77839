"""The part of a batch that the model chooses: ground states, then what teaches most."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy.special import ndtr

from celoop.analysis.hull import Hull
from celoop.campaign.cost import Cost
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.draft import Draft, reduced_formula
from celoop.campaign.proposals.information import Design
from celoop.campaign.proposals.samples import Samples
from celoop.campaign.proposals.survival import least_chance, safety, survival_chances
from celoop.campaign.proposals.thermal import THERMAL_ATOMS
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from celoop.modelling.statistics import SIZE_PREFERENCE

_TARGETS = 300
_LOW_ENERGY_SHARE = 0.3
_LEAST_CHANCE = 0.1
_USUAL_THERMAL_CELLS = 6
# A factor on the random candidates where many are lost, since few of them will then be safe.
_MORE_DRAWS = 10


def add_by_model(
    batch: Draft,
    domain: Domain,
    model: ClusterExpansion,
    dataset: Dataset | None,
    samples: Samples,
    entries: Sequence[Entry],
    rng: np.random.Generator,
    trials: Sequence[Entry] = (),
    cost: Cost | None = None,
) -> None:
    """Fill the batch. The model must have its `uncertainty`."""
    assert model.uncertainty is not None and model.uncertainty.scatter is not None
    least = least_chance(entries)
    groups = _pool(batch, domain, samples, rng, _MORE_DRAWS if least else 1)
    pool = list(chain.from_iterable(groups.values()))
    origins = np.repeat(list(groups), [len(group) for group in groups.values()])
    if not pool:
        return
    rows = Dataset.from_predictions(pool, model.space, model.coefficients)
    scatter = model.uncertainty.scatter.std(rows.amounts, rows.energies, rows.sizes) / rows.atoms
    factor = rows.features @ model.uncertainty.factor / rows.atoms[:, None]
    tolerance = domain.settings.convergence.ground_state_tolerance_mev_per_atom / 1000
    # Precision far finer than the tolerance is worth nothing, and the fit discounts small cells.
    usual = np.exp(np.log(dataset.sizes if dataset else rows.sizes).mean())
    noise = (scatter**2 + (tolerance / 2) ** 2) * (rows.sizes / usual) ** -SIZE_PREFERENCE
    if (origins == "large").any():
        # Small cells above the thermal ones relax far more wildly than their scatter's trend says.
        heights = model.uncertainty.scatter.heights(rows.amounts, rows.energies)
        typical = max(float(np.median(heights[origins == "large"])), tolerance, 1e-4)
        noise *= np.where(origins == "large", 1.0, np.maximum(heights / typical, 1.0) ** 4)
    design = Design(factor, noise, _target_weights(origins, rng))
    for chosen in range(len(groups["chosen"])):
        design.observe(chosen)
    tried = [*entries, *trials]
    chances = survival_chances(model, tried, rows) if dataset or trials else np.ones(len(pool))
    prices = cost.hours(rows.atoms * rows.sizes) if cost else rows.atoms * rows.sizes
    safe = safety(chances, least)
    worth = safe * prices ** -float(domain.settings.cost_exponent)

    def take(index: int, origin: str) -> None:
        if batch.offer(pool[index], origin):
            design.observe(index)

    def take_best(among: np.ndarray, reserved: int, origin: str = "") -> None:
        untried = among.copy()
        while batch.room > reserved and untried.any():
            # Single precision lets ties, which symmetry makes common, fall alike on every machine.
            scores = np.where(untried, design.gains() * worth, -1).astype(np.float32)
            room = batch.room
            for index in np.argsort(-scores, kind="stable")[: untried.sum()]:
                untried[index] = False
                take(index, origin or f"informative ({origins[index]})")
                if batch.room < room:
                    break

    large = origins == "large"
    n_large = min(_thermal_cells_wanted(domain, dataset, entries), batch.room // 4)
    reserved = batch.room - int(np.ceil(domain.settings.ground_state_share * batch.room))
    for group, origin in ("ground state", "predicted ground state"), ("simple", "simple ordering"):
        for index in np.flatnonzero(origins == group).tolist():
            if batch.room > reserved:
                take(index, origin)
    if dataset is not None and samples.low_energy:
        low = np.flatnonzero(origins == "low energy")
        errors = np.sqrt(np.abs(design.variances) + scatter**2)[low]
        depths = _expected_depths(rows.subset(low), errors, dataset, tolerance, safe[low])
        formulas = set()
        for index in low[np.argsort(-depths.round(9), kind="stable")[: np.count_nonzero(depths)]]:
            if batch.room > reserved and reduced_formula(pool[index]) not in formulas:
                formulas.add(reduced_formula(pool[index]))
                take(index, "possible ground state")
    allowed = [
        is_large and domain.compositions.contains(o)
        for o, is_large in zip(pool, large, strict=True)
    ]
    take_best(np.array(allowed), batch.room - n_large, "thermal cell")
    take_best(~large, 0)


def _thermal_cells_wanted(domain: Domain, dataset: Dataset | None, entries: Sequence[Entry]) -> int:
    """Return how many large cells this batch should hold: at most half of all wanted."""
    settings = domain.settings
    wanted = settings.thermal_cells
    if wanted is None:
        limited = settings.max_cell_size is not None or bool(settings.supercells)
        untested = settings.convergence.max_thermal_error_mev_per_atom is None
        wanted = 0 if limited or untested else _USUAL_THERMAL_CELLS
    if dataset is None:
        return 0
    present = np.count_nonzero(dataset.atoms * dataset.sizes >= 2 / 3 * THERMAL_ATOMS)
    spent = sum(entry.origin == "thermal cell" for entry in entries)
    return max(min(wanted - max(int(present), spent), -(-wanted // 2)), 0)


def _pool(
    batch: Draft, domain: Domain, samples: Samples, rng: np.random.Generator, draws: int
) -> dict[str, list[Ordering]]:
    """Gather the candidates by where they come from, starting with those already in the batch."""
    half = max(domain.settings.search.pool // 2, 2 * batch.room)
    per_size = half // max(len(domain.enumerated), 1)
    return {
        "chosen": [proposal.ordering for proposal in batch.proposals],
        "ground state": [candidate.ordering for candidate in samples.ground_states],
        "simple": [candidate.ordering for candidate in samples.simple],
        "low energy": [candidate.ordering for candidate in samples.low_energy],
        "thermal": [candidate.ordering for candidate in samples.thermal],
        "large": [candidate.ordering for candidate in samples.large],
        "enumerated": [
            orderings[index]
            for orderings in domain.enumerated.values()
            for index in rng.permutation(len(orderings))[:per_size]
        ],
        "random": domain.random(draws * half, rng),
    }


def _target_weights(origins: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Weight the orderings that the model should get right: thermal ones, and the lowest."""
    weights = np.zeros(len(origins))
    thermal = ("large",) if "large" in origins else ("thermal", "random")
    for kinds, share in (
        (("ground state", "low energy"), _LOW_ENERGY_SHARE),
        (thermal, 1 - _LOW_ENERGY_SHARE),
    ):
        rows = rng.permutation(np.flatnonzero(np.isin(origins, kinds)))[:_TARGETS]
        weights[rows] = share / max(len(rows), 1)
    return weights


def _expected_depths(
    rows: Dataset, errors: np.ndarray, dataset: Dataset, tolerance: float, safe: np.ndarray
) -> np.ndarray:
    """Return how far past `tolerance` each row is expected to lie below the reference hull.

    It is zero for those that have little chance to. `errors` and `tolerance` are in eV/atom.
    """
    distances = Hull(dataset.amounts, dataset.energies).distance(rows.amounts, rows.energies)
    inside = np.isfinite(distances)
    z = np.where(inside, -distances - tolerance, 0) / np.maximum(errors, 1e-9)
    depths = errors * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return np.where(inside & (safe * ndtr(z) > _LEAST_CHANCE), safe * depths, 0.0)
