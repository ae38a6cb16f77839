"""Random models, and what must hold of their phase diagrams, judged from the tables alone."""

from itertools import islice, pairwise, product

import numpy as np
from scipy.sparse.linalg import eigs

from celoop import ClusterExpansion, ClusterSpace
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell, distinct_supercells
from helpers.lattice_models import J, square
from helpers.lattices import FCC, bcc, disordered, fcc, hcp
from helpers.sampling import BOLTZMANN

ROCKSALT = [[0, 0, 0], [0.5, 0.5, 0.5]]
LAYERED = np.array([[2.9, 0, 0], [-1.45, 2.51, 0], [0, 0, 4.7]])
CATHODE = [("Li+", "Vacancy"), ("Co3+", "Co4+"), ("O2-",), ("O2-",)]
CATHODE_SITES = [[0, 0, 0.5], [0, 0, 0], [1 / 3, 2 / 3, 0.22], [2 / 3, 1 / 3, 0.78]]
# The lattice, its cutoffs and its Ewald coefficient.
KINDS = {
    "fcc": (fcc, {2: 5.0, 3: 2.9}, 0),
    "bcc": (bcc, {2: 4.3, 3: 3.1}, 0),
    "hcp": (hcp, {2: 4.3, 3: 3.05}, 0),
    "interstitial": (
        lambda: disordered(4.3 * FCC, ROCKSALT, [("Ti",), ("N", "Vacancy")]),
        {2: 4.4, 3: 3.1},
        0,
    ),
    "charged": (lambda: disordered(LAYERED, CATHODE_SITES, CATHODE), {2: 4.8, 3: 2.95}, 0.04),
    "square": (square, {2: 4.3, 3: 4.3}, 0),
}


def random_model(kind, seed):
    """ECIs of either sign, which fall with a cluster's size and its number of sites."""
    prim, cutoffs, ewald = KINDS[kind]
    space = ClusterSpace(prim(), cutoffs, ewald=bool(ewald))
    rng, clusters = np.random.default_rng([seed, len(kind)]), space.orders >= 2
    reach = space.diameters[clusters] / space.diameters[clusters].min()
    sizes = 0.6 * J / reach**3 * 0.2 ** (space.orders[clusters] - 2)
    coefficients = np.zeros(len(space))
    coefficients[clusters] = rng.normal(0, sizes) * space.multiplicities[clusters]
    coefficients[1] = rng.normal(0, 0.3)
    coefficients[-1] = ewald or coefficients[-1]
    return ClusterExpansion(space, coefficients)


def unresolved_at(diagram, low, high, x, margin=0.02):
    x = np.asarray(x)
    hit = np.zeros(x.shape, dtype=bool)
    for row in diagram.table("unresolved"):
        if row["temperature_k"] <= high + 1e-3 and row["up_to_k"] >= low - 1e-3:
            hit |= (row["x_a"] - margin <= x) & (x <= row["x_b"] + margin)
    return hit


def unresolved_share(diagram):
    grid = np.linspace(0.005, 0.995, 100)
    return np.mean([unresolved_at(diagram, t, t, grid) for t in isotherms_of(diagram)])


def isotherms_of(diagram):
    """By temperature: the names, x, free energy and its error of the stable states."""
    rows = sorted(diagram.table("free_energy"), key=lambda row: row["x"])
    keys = "phase", "x", "free_energy_ev_per_prim", "free_energy_error_ev_per_prim"
    return {
        i.temperature: [
            np.array([r[key] for r in rows if abs(r["temperature_k"] - i.temperature) < 1e-6])
            for key in keys
        ]
        for i in diagram.isotherms
    }


def small_orderings(diagram, most_sites=6):
    """x and the energy of every neutral filling of the smallest cells."""
    system, found = diagram.system, []
    for size in range(1, most_sites // system.sites + 1):
        for cell in distinct_supercells(system.lattice, size):
            widths = [range(len(system.lattice.species[site])) for site in cell.prim_sites]
            fillings = (Ordering(cell, np.array(codes)) for codes in islice(product(*widths), 64))
            found += [ordering for ordering in fillings if not ordering.charge]
    energies = system.expansion.space.feature_matrix(found) @ system.expansion.coefficients
    return np.array([system.composition_of(ordering)[0] for ordering in found]), energies


def faults(diagram):
    """Yield each law that the diagram breaks where it does not admit that it is unresolved."""
    isotherms, points = isotherms_of(diagram), diagram.table("transitions")
    own_x, own_energies = small_orderings(diagram)
    ties = diagram.table("boundaries")
    for row in ties:
        width = row["x_b"] - row["x_a"]
        if row["status"] == "ok" and (width <= 0 if row["order"] == "first" else width != 0):
            yield f"{row['temperature_k']:g} K: a {row['order']} boundary has the width {width}"
    yield from (f"no error: {row}" for row in points if not row["temperature_error_k"] > 1e-3)
    slack = {t: 4 * e.max(initial=0) + 0.01 * BOLTZMANN * t for t, (*_, e) in isotherms.items()}
    for t, (_, x, f, _) in isotherms.items():
        grid = np.linspace(0.005, 0.995, 100)
        silent = ~unresolved_at(diagram, t, t, grid)
        silent &= np.abs(grid[:, None] - x).min(axis=1, initial=1) > 0.015
        for row in (row for row in ties if abs(row["temperature_k"] - t) < 1e-6):
            silent &= (grid < row["x_a"]) | (grid > row["x_b"])
        if silent.any():
            yield f"{t:g} K: nothing is said of x = {grid[silent][0]:.2f}"
        if len(x) < 3:
            continue
        judged = (own_x >= x[0]) & (own_x <= x[-1]) & ~unresolved_at(diagram, t, t, own_x)
        if (np.interp(own_x, x, f) - own_energies)[judged].max(initial=0) > slack[t]:
            yield f"{t:g} K: an ordering lies below the stable free energy"
        i, k = np.nonzero(x[:, None] < x)
        for j in (i + 1, (i + k) // 2, k - 1):
            chord = f[i] + (f[k] - f[i]) * (x[j] - x[i]) / (x[k] - x[i])
            if (f[j] - chord).max() > slack[t]:
                yield f"{t:g} K: the free energy is not convex"
    for cold, hot in pairwise(isotherms):
        (below, x, f, _), (above, y, g, _) = isotherms[cold], isotherms[hot]
        if min(len(x), len(y)) > 1:
            judged = (y >= x[0]) & (y <= x[-1]) & ~unresolved_at(diagram, cold, hot, y)
            if (g - np.interp(y, x, f))[judged].max(initial=0) > slack[cold] + slack[hot]:
                yield f"{cold:g} to {hot:g} K: the free energy rises"
        between = [row for row in points if cold <= row["temperature_k"] <= hot]
        named = {name for row in between for name in row["phases"].split(" + ")}
        for name in (set(below) ^ set(above)) - named:
            places = np.append(x[below == name], y[above == name])
            if not unresolved_at(diagram, cold, hot, places).any():
                yield f"{cold:g} to {hot:g} K: {name} comes or goes with no transition"


def plaquette_energies(model):
    """The eV of a square's four corners `[a, b, c, d]`, a-b above c-d, for a model within one."""
    cell, rng = Supercell(model.space.lattice, np.diag([4, 4, 1])), np.random.default_rng(0)
    grids = rng.integers(2, size=(200, 4, 4))
    right, down = np.roll(grids, 1, axis=2), np.roll(grids, 1, axis=1)
    kinds = (8 * grids + 4 * right + 2 * down + np.roll(down, 1, axis=2)).reshape(200, 16)
    counts = (kinds[..., None] == np.arange(16)).sum(axis=1)
    energies = [model.predict(Ordering(cell, grid.ravel())) for grid in grids]
    table = np.linalg.lstsq(counts, energies, rcond=None)[0]
    assert np.allclose(counts @ table, energies)
    return table.reshape(2, 2, 2, 2)


def ring_potential(plaquette, temperature, mu, width):
    """min(F - mu x) in eV per site of an endless tube, x being the share of code 1."""
    rows = (np.arange(2**width)[:, None] >> np.arange(width)) & 1
    pairs = 2 * rows + np.roll(rows, 1, axis=1)
    table = plaquette.reshape(4, 4)
    energies = sum(table[pairs[:, [i]], pairs[:, i]] for i in range(width))
    energies = energies - mu * (rows.sum(axis=1)[:, None] + rows.sum(axis=1)) / 2
    weights = np.exp(-(energies - energies.min()) / (BOLTZMANN * temperature))
    largest = abs(eigs(weights, 1, v0=np.ones(len(rows)), tol=1e-10)[0][0])
    return (energies.min() - BOLTZMANN * temperature * np.log(largest)) / width


def transfer_matrix_misses(model, diagram, widths=(8, 10), every=3):
    """By how many kT per site the grand potential misses a tube's, beyond the tube's error."""
    plaquette, misses = plaquette_energies(model), []
    sign = 1 if model.space.lattice.species[0][1] == diagram.system.names[1] else -1
    rows = [row for row in diagram.table("free_energy") if row["mu_ev_per_prim"] is not None]
    for t, (_, x, f, _) in list(isotherms_of(diagram).items())[::every]:
        own = [r["mu_ev_per_prim"] for r in rows if abs(r["temperature_k"] - t) < 1e-6]
        for mu in np.quantile(own, [0.1, 0.3, 0.5, 0.7, 0.9], method="nearest"):
            # With the codes the other way round, mu counts for the other species.
            narrow, wide = (
                ring_potential(plaquette, t, sign * mu, w) - mu * (sign < 0) for w in widths
            )
            # Even at a critical point, where it falls as the width squared, this covers it.
            doubt = abs(wide - narrow) * widths[0] ** 2 / (widths[1] ** 2 - widths[0] ** 2)
            misses.append(max(abs((f - mu * x).min() - wide) - 1.5 * doubt, 0) / (BOLTZMANN * t))
    return np.array(misses)
