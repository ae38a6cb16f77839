"""Phase diagrams with the default settings: errors against exact results, times, and icet.

Run from the checkout: python benchmarks/phases.py [CASE ...] [--cores N]
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pymatgen.core import Structure

from celoop import ClusterExpansion, ClusterSpace, Lattice, phase_diagram
from celoop.phases.diagram import PhaseDiagram
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

KELVIN = 400.0
J = KELVIN * BOLTZMANN_EV_PER_K
SQUARE = np.diag([3.0, 3.0, 12.0])
HEXAGONAL = np.array([[3, 0, 0], [-1.5, 1.5 * 3**0.5, 0], [0, 0, 12]])
SQUARE_TC = 2 / np.log(1 + 2**0.5)

# The cell, its sites, the cutoff, the coupling in J, and the top of each field in J / k.
EXACT: dict[str, tuple[Any, list[list[float]], float, float, list[float]]] = {
    "square": (SQUARE, [[0, 0, 0]], 3.1, 1, [SQUARE_TC]),
    "square-ordering": (SQUARE, [[0, 0, 0]], 3.1, -1, [SQUARE_TC]),
    "triangular": (HEXAGONAL, [[0, 0, 0]], 3.1, 1, [4 / np.log(3)]),
    "honeycomb-ordering": (
        HEXAGONAL,
        [[1 / 3, 2 / 3, 0], [2 / 3, 1 / 3, 0]],
        1.8,
        -1,
        [2 / np.log(2 + 3**0.5)],
    ),
    "cubic": (3 * np.eye(3), [[0, 0, 0]], 3.1, 1, [4.511523]),
    "fcc-ordering": (2 * (1 - np.eye(3)), [[0, 0, 0]], 2.9, -1, []),
}


def ising(cell: Any, sites: list[list[float]], cutoff: float, coupling: float) -> ClusterExpansion:
    space = ClusterSpace(Structure(cell, [{"Cu": 0.5, "Au": 0.5}] * len(sites), sites), {2: cutoff})
    return ClusterExpansion(space, -coupling * J * space.multiplicities * (space.orders == 2))


def timed(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the wall time and the CPU time with that of child processes."""
    wall, cpu = time.monotonic(), sum(os.times()[:4])
    return work(), time.monotonic() - wall, sum(os.times()[:4]) - cpu


def solubility(t: float) -> float:
    return (1 - (1 - np.sinh(2 / t) ** -4) ** 0.125) / 2


def onsager(t: float) -> float:
    angles = (np.arange(4000) + 0.5) * np.pi / 4000
    k = 2 * np.sinh(2 / t) / np.cosh(2 / t) ** 2
    integral = np.log((1 + np.sqrt(1 - (k * np.sin(angles)) ** 2)) / 2).mean() / 2
    return -t * (np.log(2 * np.cosh(2 / t)) + integral)


def square_errors(diagram: PhaseDiagram) -> None:
    misses = [
        abs(x - solubility(t))
        for row in diagram.table("boundaries")
        if (t := row["temperature_k"] / KELVIN) < 0.9501 * SQUARE_TC
        for x in (row["x_a"], 1 - row["x_b"])
    ]
    lowest: dict[float, float] = {}
    for row in diagram.table("free_energy"):
        t = row["temperature_k"] / KELVIN
        lowest[t] = min(lowest.get(t, np.inf), row["free_energy_ev_per_prim"] / J)
    worst = max(abs(free - onsager(t)) for t, free in lowest.items())
    print(f"    largest error of a solubility up to 0.95 Tc: {max(misses):.4f}")
    print(f"    largest error of the free energy: {worst:.5f} J per site")


def run_exact(name: str, cores: int) -> None:
    *model, tops = EXACT[name]
    diagram, wall, cpu = timed(lambda: phase_diagram(ising(*model), cores=cores))  # type: ignore[arg-type]
    print(f"{name}: {len(diagram.isotherms)} temperatures in {wall:.0f} s ({cpu:.0f} s of CPU)")
    for point in diagram.transitions:
        t = point.temperature / KELVIN
        against = f", off by {100 * (t / tops[0] - 1):+.2f}%" if tops else ""
        print(
            f"    {point.kind} {' + '.join(point.phases)}, {point.order}: {t:.4f} "
            f"± {point.error / KELVIN:.4f} at x = {point.x:.3f}{against}"
        )
    print(f"    unresolved ranges: {len(diagram.table('unresolved'))}")
    if name == "square":
        square_errors(diagram)


def icet_boundary(t: float, sweeps: int, seed: int) -> float:
    """One solubility by icet's route: integrate x over mu from each pure end, to equal potentials.

    It is told what celoop has to find: the two phases, and the range of mu.
    """
    import icet
    from ase import Atoms
    from mchammer.calculators import ClusterExpansionCalculator
    from mchammer.ensembles import SemiGrandCanonicalEnsemble
    from scipy.integrate import cumulative_simpson

    logging.getLogger("icet").setLevel(logging.ERROR)
    prim = Atoms("Cu", cell=SQUARE, pbc=True)
    model = icet.ClusterExpansion(icet.ClusterSpace(prim, [3.1], ["Cu", "Au"]), [0, 0, -2 * J])
    mu = J * t * np.array([4, 2.5, 1.6, 1, 0.6, 0.35, 0.18, 0.07, 0, -0.02])
    branches = []
    for sign, start in ((-1, "Cu"), (1, "Au")):
        cell = Atoms(start, cell=SQUARE, pbc=True).repeat((24, 24, 1))
        calculator = ClusterExpansionCalculator(cell, model)
        x: list[float] = []
        for value in sign * mu:
            chain = SemiGrandCanonicalEnsemble(
                cell, calculator, t * KELVIN, {"Cu": 0, "Au": value}, random_seed=seed + len(x)
            )
            chain.run(sweeps * len(cell))
            x.append(chain.data_container.get("Au_count")[sweeps // 5 :].mean() / len(cell))
            cell = chain.structure
        minority = np.array(x) if sign < 0 else 1 - np.array(x)
        excess = J * t * minority[0] + cumulative_simpson(minority, x=mu[0] - mu, initial=0)
        branches.append((np.array(x), -excess - (sign > 0) * mu))
    grid = np.linspace(-0.02, 0.02, 401) * J * t
    (in_cu, cu), (_, au) = branches
    lead = np.interp(grid, -mu, cu) - np.interp(grid, mu[::-1], au[::-1])
    return float(np.interp(grid[np.abs(lead).argmin()], -mu, in_cu))


def against_icet(repeats: int = 3, sweeps: int = 40) -> None:
    """icet's time is scaled to celoop's error, by the square root law of sampling."""
    t, model = 0.85 * SQUARE_TC, ising(*EXACT["square"][:4])
    phase_diagram(model, temperatures=KELVIN, precision="coarse")  # Loads the compiled code.

    def ours(seed: int) -> float:
        diagram = phase_diagram(model, temperatures=t * KELVIN, seed=seed)
        return float(diagram.table("boundaries")[0]["x_a"])

    figures = []
    for name, one in (("celoop", ours), ("icet", lambda seed: icet_boundary(t, sweeps, 99 * seed))):
        found, _, cpu = timed(lambda one=one: [one(seed) for seed in range(repeats)])  # type: ignore[misc]
        error = float(np.sqrt(np.mean((np.array(found) - solubility(t)) ** 2)))
        figures.append((cpu / repeats, error))
        print(f"{name}: one boundary at 0.85 Tc in {cpu / repeats:.2f} s, RMS error {error:.5f}")
    (own, own_error), (peer, peer_error) = figures
    scaled = peer * (peer_error / own_error) ** 2
    print(f"icet at celoop's error would take {scaled:.0f} s: {scaled / own:.0f} times longer")


def blume_capel(cores: int) -> None:
    """The tricritical points, against published values from transfer matrices and Monte Carlo."""
    for name, cell, published in (("square", SQUARE, 0.608), ("cubic", 3 * np.eye(3), 1.418)):
        lattice = Lattice.build(cell, [[0, 0, 0]], [["Al", "Fe_up", "Fe_down"]])
        space = ClusterSpace(lattice, {2: 3.1})
        # The last term is the product of the two odd site functions, each of which is √(3/2) s.
        coefficients = np.eye(len(space))[-1] * -J * space.multiplicities[-1] * 2 / 3
        temperatures = np.array([0.85, 1.2]) * published * KELVIN
        diagram = phase_diagram(
            ClusterExpansion(space, coefficients), (), temperatures, cores=cores
        )
        for point in diagram.transitions:
            t, error = point.temperature / KELVIN, point.error / KELVIN
            off = f"{100 * (t / published - 1):+.1f}%"
            print(f"Blume-Capel, {name}: {point.kind} at {t:.4f} ± {error:.4f}, off by {off}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", help=f"Any of {', '.join(EXACT)}, icet, blume-capel. Default: all."
    )
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    for name in options.cases or [*EXACT, "blume-capel", "icet"]:
        if name == "icet":
            against_icet()
        elif name == "blume-capel":
            blume_capel(options.cores)
        else:
            run_exact(name, options.cores)


if __name__ == "__main__":
    main()
