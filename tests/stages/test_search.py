"""The loop against known models."""

import numpy as np
import pytest

from celoop.analysis.hull import Hull
from celoop.campaign.proposals.samples import Samples
from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.modelling.fits import Fit
from celoop.support.errors import InputError
from helpers.lattices import fcc
from helpers.loops import Loop

FOUR_PAIRS = {"cutoffs": {2: 5.6, 3: 2.8}}


def known_model(pairs, triplet=0.0):
    space = ClusterSpace(fcc(a=3.9), FOUR_PAIRS["cutoffs"])
    return ClusterExpansion(space, [-3.0, 0.2, *pairs, triplet])


def failed(assessment):
    return {test.name for test in assessment.tests if not test.passed}


def small(loop, *sizes):
    return list(enumerate_orderings(loop.project.lattice, sizes))


def test_a_fourth_neighbour_pair_unseen_in_two_atom_cells_shows_in_the_next_batch(tmp_path):
    truth = known_model([0.06, -0.01, 0.0, 0.05])
    settings = {"batch_size": 20, "convergence": {"max_batch_error_ratio": 1.5}}
    loop = Loop(tmp_path, truth.predict, clusters=FOUR_PAIRS, loop=settings)
    assert not loop.train(small(loop, 1, 2), 1).converged
    second = loop.step()

    first_fit = Fit.load(loop.project.iteration(1).fit("l0l2"))
    first_model = ClusterExpansion(loop.project.space, first_fit.coefficients)
    misses = [
        (first_model.predict(entry.ordering) - entry.energy_ev) / entry.ordering.n_atoms
        for entry in loop.entries[4:]
    ]
    score = second.models["l0l2"]
    assert score.batch_rmse_mev_per_atom == pytest.approx(
        1000 * np.sqrt(np.mean(np.square(misses)))
    )
    assert score.batch_rmse_mev_per_atom > 20
    assert score.cv_mev_per_atom < 1
    assert "batch_error" in failed(second)
    assert not second.converged
    # The first model's error bars allowed for the pair that it had not seen.
    assert 0.3 < score.batch_surprise < 1.5


@pytest.mark.parametrize(("shift", "surprised"), [(0.0, False), (0.02, True)])
def test_a_batch_unlike_the_training_set_is_a_surprise(tmp_path, shift, surprised):
    truth, random = known_model([0.06, -0.01, 0.0, 0.05]), np.random.default_rng(0)

    def energy(ordering):
        extra = random.normal(0, 0.002) + shift * (ordering.n_atoms > 6)
        return truth.predict(ordering) + ordering.n_atoms * extra

    loop = Loop(tmp_path, energy, clusters=FOUR_PAIRS)
    loop.train(small(loop, *range(1, 7)), 1)
    assert ("batch_surprise" in failed(loop.train(small(loop, 7)[::3], 2))) is surprised


@pytest.mark.parametrize("enumerated", [300, 0], ids=["by enumeration", "by annealing"])
def test_ground_states_missing_from_the_first_batch_are_proposed_before_the_end(
    tmp_path, enumerated
):
    truth = known_model([0.12, 0.03, 0.0, 0.0], triplet=0.01)
    search = {"enumerated": enumerated, "anneals": 60}
    loop = Loop(tmp_path, truth.predict, clusters=FOUR_PAIRS, loop={"search": search})
    every = small(loop, *range(1, 7))
    amounts, energies = np.array([o.amounts for o in every]), truth.predict_many(every)
    above = Hull(amounts, energies).above
    excited = [o for o, height in zip(every, above, strict=True) if height > 0.015]
    first = loop.train([*every[:2], *excited[::3]], 1)
    assert first.unverified_ground_states > 0
    assert "ground_states" in failed(first)

    assert any(loop.step().converged for _ in range(5))
    found = Hull([e.ordering.amounts for e in loop.entries], [e.energy_ev for e in loop.entries])
    assert found.distance(amounts, energies).min() > -1e-9


def test_a_ground_state_that_fails_is_not_proposed_again_and_does_not_block_the_end(tmp_path):
    truth = known_model([0.12, -0.03, 0.0, 0.0])

    def energy(ordering):
        doomed = ordering.supercell.size == 2 or ordering.counts == {"Au": 1}
        return None if doomed else truth.predict(ordering)

    loop = Loop(tmp_path, energy, loop={"batch_size": 12})
    assert any(loop.step().converged for _ in range(6))
    assert sum(entry.status == "failed" for entry in loop.entries) >= 2
    assert len({entry.id for entry in loop.entries}) == len(loop.entries)


def test_the_same_seed_gives_the_same_samples_and_batch(tmp_path):
    truth = known_model([0.12, 0.03, 0.01, 0.01])
    runs = []
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        loop = Loop(tmp_path / name, truth.predict, seed=seed, loop={"max_cell_size": 9})
        loop.train(small(loop, 1, 2, 3), 1)
        keys = [proposal.ordering.key for proposal in loop.propose()]
        runs.append((loop.project.iteration(1).samples.read_bytes(), keys))
    assert runs[0] == runs[1]
    assert runs[0][0] != runs[2][0]
    samples = Samples.load(loop.project.iteration(1).samples, loop.project.lattice)
    assert {c.ordering.supercell.size for c in samples.thermal} <= {8, 9}


def test_imported_data_with_no_calculator_are_assessed_without_a_search(tmp_path):
    truth = known_model([0.12, 0.03, 0.0, 0.0])
    loop = Loop(tmp_path, truth.predict, calculator={"kind": "none"}, data=["unused"])
    assessment = loop.train(small(loop, 1, 2, 3, 4), 0)
    assert (assessment.n_accepted, assessment.unverified_ground_states) == (29, None)
    assert assessment.models.keys() == {"l1", "l0l2"}
    assert assessment.models["l0l2"].batch_rmse_mev_per_atom is None
    assert not assessment.converged


def test_the_first_batch_after_imported_data_is_scored_and_repeats_none_of_it(tmp_path):
    loop = Loop(tmp_path, known_model([0.12, 0.03, 0.0, 0.0]).predict)
    loop.train(small(loop, 1, 2, 3, 4), 0)
    assessment = loop.step()
    assert (assessment.n_accepted, assessment.n_batch) == (39, 10)
    assert len({entry.id for entry in loop.entries}) == 39
    assert assessment.models["l0l2"].batch_rmse_mev_per_atom < 1


def test_included_files_come_first_whatever_their_cell(tmp_path):
    loop = Loop(tmp_path, None, loop={"include": ["my files/*"]})
    wanted = small(loop, 7)[50:52]
    (tmp_path / "my files").mkdir()
    (wanted[0].to_structure() * (1, 2, 1)).to(str(tmp_path / "my files/a.vasp"), fmt="poscar")
    wanted[1].to_structure().to(str(tmp_path / "my files/b.cif"))
    batch = loop.propose()
    assert [(p.ordering.key, p.origin) for p in batch[:2]] == [(o.key, "included") for o in wanted]
    assert len(batch) == 10


@pytest.mark.parametrize(
    ("name", "message"), [("absent.cif", "no file matches"), ("notes", "notes")]
)
def test_an_unusable_included_file_is_named(tmp_path, name, message):
    (tmp_path / "notes").write_text("not a structure")
    with pytest.raises(InputError, match=f"loop.include: {message}"):
        Loop(tmp_path, None, loop={"include": [name]}).propose()


def test_a_simple_ground_state_that_the_model_puts_above_the_hull_is_still_calculated(tmp_path):
    truth = known_model([0.12, -0.03, 0.0, 0.0])
    random = np.random.default_rng(0)
    lattice = truth.space.lattice
    every = list(enumerate_orderings(lattice, range(1, 7)))
    amounts, energies = np.array([o.amounts for o in every]), truth.predict_many(every)
    heights = Hull(amounts, energies).above
    simple = [i for i, o in enumerate(every) if o.n_atoms <= 4 and heights[i] > 0.002]
    hidden = min(simple, key=lambda i: heights[i])
    scatter = {o.key: random.normal(0, 0.008) for o in every}
    scatter[every[hidden].key] = -heights[hidden] - 0.02

    def energy(ordering):
        return truth.predict(ordering) + ordering.n_atoms * scatter.get(ordering.key, 0.0)

    loop = Loop(tmp_path, energy, clusters=FOUR_PAIRS, loop={"batch_size": 12})
    others = [
        o for i, o in enumerate(every) if i != hidden and (o.n_atoms > 4 or heights[i] < 1e-6)
    ]
    first = loop.train(others, 1)
    samples = Samples.load(loop.project.iteration(1).samples, loop.project.lattice)
    assert every[hidden].key not in {p.ordering.key for p in samples.ground_states}
    assert "simple_orderings" in failed(first)
    origins = {proposal.ordering.key: proposal.origin for proposal in loop.propose()}
    assert origins[every[hidden].key] == "simple ordering"
