import numpy as np
import pytest
from pymatgen.analysis.phase_diagram import PDEntry, PhaseDiagram
from pymatgen.core import Composition
from scipy.optimize import linprog

from celoop.analysis.hull import Hull, compare_ground_states
from celoop.support.errors import InputError

BINARY = np.array([[4, 0], [3, 1], [2, 2], [2, 2], [1, 3], [0, 4]])


def random_system(components, seed, n=40):
    rng = np.random.default_rng(seed)
    amounts = np.vstack([np.eye(components), rng.integers(0, 4, (n, components))])
    amounts = amounts[amounts.any(axis=1)]
    per_atom = rng.normal(0, 0.1, len(amounts))
    return amounts, amounts @ rng.uniform(-9, -2, components) + per_atom * amounts.sum(axis=1)


def above_by_linear_program(hull):
    lowest = [linprog(hull.energies, A_eq=hull.fractions.T, b_eq=x).fun for x in hull.fractions]
    return hull.energies - lowest


@pytest.mark.parametrize("components", [2, 3, 4, 5])
def test_agreement_with_pymatgen(components):
    amounts, energies = random_system(components, seed=components)
    elements = ["Cu", "Ag", "Au", "Pd", "Ni"][:components]
    entries = [
        PDEntry(Composition(dict(zip(elements, row, strict=True))), energy)
        for row, energy in zip(amounts, energies, strict=True)
    ]
    diagram, hull = PhaseDiagram(entries), Hull(amounts, energies)
    assert np.allclose(hull.above, [diagram.get_e_above_hull(e) for e in entries], atol=1e-8)
    assert np.allclose(
        hull.formation_energies, [diagram.get_form_energy_per_atom(e) for e in entries]
    )


@pytest.mark.parametrize("components", [1, 2, 3, 4, 6, 8])
@pytest.mark.parametrize("kind", ["plain", "in a subspace", "with ties", "without pure elements"])
def test_heights_and_decompositions_in_any_number_of_components(components, kind):
    amounts, energies = random_system(components, seed=1, n=25)
    if kind == "in a subspace":
        amounts = amounts @ np.random.default_rng(0).integers(1, 5, (components, components + 2))
    elif kind == "with ties":
        energies = -amounts.sum(axis=1) * (3 + 0.1 * (np.arange(len(amounts)) % 2))
    elif kind == "without pure elements":
        amounts, energies = amounts[components:], energies[components:]
    hull = Hull(amounts, energies)
    assert np.allclose(hull.above, above_by_linear_program(hull), atol=1e-7)
    for index in range(len(amounts)):
        parts, shares = hull.decomposition(index)
        assert set(parts) <= set(hull.ground_states)
        assert np.allclose(shares @ hull.fractions[parts], hull.fractions[index])
        floor = hull.energies[index] - hull.above[index]
        assert shares @ hull.energies[parts] == pytest.approx(floor, abs=1e-7)
    assert np.allclose(hull.formation_energies[hull.end_members], 0)
    assert np.allclose(hull.distance(2 * amounts, 2 * energies), hull.above, atol=1e-7)


@pytest.mark.parametrize("levels", [2, 5, None])
def test_hundreds_of_compositions_of_eight_species_even_with_ties(levels):
    amounts, energies = random_system(8, seed=2, n=300)
    if levels:
        energies = -0.05 * amounts.sum(axis=1) * (np.arange(len(amounts)) % levels)
    hull = Hull(amounts, energies)
    for row in range(0, len(amounts), 7):
        floor = linprog(hull.energies, A_eq=hull.fractions.T, b_eq=hull.fractions[row]).fun
        assert hull.above[row] == pytest.approx(hull.energies[row] - floor, abs=1e-7)
        assert hull.tangent(amounts[row]) @ hull.fractions[row] == pytest.approx(floor)
    assert (hull.fractions @ hull.chemical_potentials.T <= hull.energies[:, None] + 1e-9).all()


def test_one_structure_and_a_flat_hull():
    assert Hull([[1, 2]], [-3.0]).ground_states.tolist() == [0]
    flat = Hull(BINARY, BINARY @ [-3.0, -5.0])
    assert (flat.dimension, flat.ground_states.tolist()) == (1, list(range(6)))
    assert flat.end_members.tolist() == [0, 5]


def test_distance_below_and_outside_the_hull():
    hull = Hull([[1, 0], [1, 1]], [0.0, -1.0])
    distances = hull.distance([[3, 1], [3, 1], [0, 1]], [0.0, -2.0, 5.0])
    assert distances.tolist() == pytest.approx([0.25, -0.25, -np.inf])


def test_spurious_and_missing_ground_states():
    reference = [0, -0.4, -1.0, -0.9, -0.6, 0]
    predicted = [0, -0.7, -0.9, -1.0, -0.6, 0]
    spurious, missing = compare_ground_states(BINARY, reference, predicted)
    assert (spurious.tolist(), missing.tolist()) == ([1, 3], [2])


def test_a_model_that_cannot_tell_structures_apart_gets_no_credit():
    spurious, _ = compare_ground_states(BINARY, [0, -0.4, -1.0, -0.9, -0.6, 0], np.zeros(6))
    assert spurious.tolist() == [1, 3]


def test_unusable_input_is_refused():
    with pytest.raises(InputError, match="structure 1"):
        Hull([[1, 0], [0, 1]], [0, np.nan])
    with pytest.raises(InputError, match="shapes"):
        Hull([[1, 0], [0, 1]], [0])
