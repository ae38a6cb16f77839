import numpy as np
import pytest

from celoop.campaign.config.loop import LoopSettings
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.search import find_samples
from celoop.campaign.proposals.selection import select_batch
from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.compositions.settings import CompositionSettings
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.lattice.lattice import Lattice
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from helpers.lattices import fcc, fluorite, hcp, rocksalt, rocksalt_with_tetrahedra

SEARCH = {"enumerated": 300, "anneals": 12, "pool": 200}
PAPER = {"end_members": ["LiF", "MnO", "LiVO2", "Li2TiO3"]}


def setting(prim, cutoffs=None, compositions=None, **loop):
    lattice = Lattice.from_structure(prim)
    space = ClusterSpace(lattice, cutoffs or {2: 4.3}, ewald=lattice.charged)
    limits = CompositionSettings(**compositions or {})
    return Domain(space.lattice, LoopSettings(search=SEARCH, **loop), limits), space


def batch_of(domain, space, limit, known=(), seed=0, **rest):
    proposals = select_batch(domain, space, known, limit, np.random.default_rng(seed), **rest)
    return [proposal.ordering for proposal in proposals]


def test_the_first_batch_opens_with_the_end_members_and_varies_its_cells():
    domain, space = setting(rocksalt(), {2: 7.1}, PAPER)
    batch = batch_of(domain, space, 30)
    assert [o.formula for o in batch[:4]] == ["Li1 F1", "Mn1 O1", "Li1 V1 O2", "Li2 Ti1 O3"]
    assert len({o.supercell for o in batch}) >= 12


def test_end_members_are_as_near_to_a_range_as_the_cells_allow():
    domain, space = setting(fcc(), compositions={"ranges": {"Au": (0.2, 0.55)}}, max_cell_size=8)
    assert {o.counts["Au"] / o.n_atoms for o in batch_of(domain, space, 2)} == {0.2, 0.5}


def test_the_first_batch_determines_the_terms_better_than_random_ones():
    _, space = setting(fcc(("Cu", "Ag", "Au")), {2: 5.7, 3: 2.9})

    def variance(strategy, seed):
        domain = Domain(space.lattice, LoopSettings(search=SEARCH, strategy=strategy))
        rows = space.feature_matrix(batch_of(domain, space, 25, seed=seed))
        return np.trace(np.linalg.inv(rows.T @ rows + 1e-6 * np.eye(len(space))))

    assert variance("informative", 0) < 0.7 * min(variance("random", seed) for seed in range(4))


def test_a_steeper_cost_gives_smaller_cells():
    cheap, costly = (batch_of(*setting(fcc(), cost_exponent=power), 20) for power in (3, 0))
    assert sum(o.n_atoms for o in cheap) < 0.7 * sum(o.n_atoms for o in costly)


@pytest.mark.parametrize("strategy", ["informative", "random"])
@pytest.mark.parametrize(
    "prim", [fcc(), rocksalt(("Li+", "Mn2+", "Mn3+", "Vacancy"), ("O2-",))], ids=["alloy", "oxide"]
)
def test_a_small_space_is_used_up_exactly_once(prim, strategy):
    domain, space = setting(prim, max_cell_size=4, strategy=strategy)
    known, sizes = [], []
    while batch := batch_of(domain, space, 7, known, seed=len(known)):
        known += batch
        sizes.append(len(batch))
    expected = {o.element_key for o in enumerate_orderings(space.lattice, range(1, 5))}
    assert sorted(o.element_key for o in known) == sorted(expected)
    assert set(sizes[:-1]) == {7}


@pytest.mark.parametrize(
    ("prim", "compositions"),
    [
        (hcp(), {"ranges": {"Zr": (0.5, 1.0)}}),
        (fcc(("Cu", "Vacancy")), {}),
        (fluorite(), {}),
        (rocksalt(), {"end_members": ["LiVO2"]}),
        (fcc(), {"ranges": {"Au": (0.5, 0.5)}}),
        (rocksalt(), PAPER),
        (rocksalt_with_tetrahedra(), {"end_members": ["MnO", "MnO2", "LiMnO2", "Li2TiO3"]}),
    ],
    ids=["hcp", "vacancies", "fluorite", "one formula", "one amount", "rocksalt", "tetrahedra"],
)
def test_both_batches_are_full_new_neutral_allowed_and_uncrowded(prim, compositions):
    domain, space = setting(prim, {2: 3.7}, compositions, max_cell_size=8)
    rng = np.random.default_rng(0)
    model = ClusterExpansion(space, 0.05 * np.abs(rng.normal(size=len(space))))
    first = batch_of(domain, space, 12)
    entries = [
        Entry(o.key, "", 1, "accepted", energy_ev=model.predict(o), ordering=o) for o in first
    ]
    dataset = Dataset.from_entries(entries, space)
    samples = find_samples(domain, model, dataset, first, rng)
    both = first + batch_of(domain, space, 12, first, 1, dataset=dataset, samples=samples)
    assert len({o.element_key for o in both}) == 24
    for ordering in both + [candidate.ordering for candidate in samples.thermal]:
        assert ordering.charge == 0
        assert domain.compositions.contains(ordering)
        assert ordering.supercell.size <= 8
        cations = ordering.to_structure().remove_species(["O2-"])
        assert len(cations.get_neighbor_list(2.0)[0]) == 0


def test_only_end_members_are_below_the_smallest_size():
    batch = batch_of(*setting(fcc(), min_cell_size=4, max_cell_size=4), 40)
    assert sorted(o.supercell.size for o in batch) == [1, 1] + [4] * 19


def test_a_listed_supercell_gives_all_of_its_orderings_and_no_others():
    batch = batch_of(*setting(fcc(), supercells=[[[-1, 1, 1], [1, -1, 1], [1, 1, -1]]]), 40)
    # The cubic cell holds the two elements, L1_0 and both L1_2.
    assert sorted(o.supercell.size for o in batch) == [1, 1, 2, 4, 4]
