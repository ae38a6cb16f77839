"""Phase diagrams made by hand, in which every line is known."""

from itertools import pairwise

import numpy as np

from celoop.phases.diagram import PhaseDiagram
from celoop.phases.results import (
    Boundary,
    Coexisting,
    Cut,
    FreeEnergy,
    Isotherm,
    PhaseField,
    SpecialPoint,
    Triangle,
)
from celoop.phases.settings import PhaseSettings
from celoop.phases.system import System
from celoop.phases.voltages import Anode
from helpers.lattice_models import ising, potts, square

TOP_K, TOP_ERROR_K = 900.0, 20.0


def cut_of(fields, errors=None, order="first"):
    """From rows of a name and two limits. The slope of the free energy is the number of the gap."""
    made = []
    for i, (name, *limits) in enumerate(fields):
        x = np.linspace(*np.reshape(limits, (2, -1)), 9).tolist()
        mu = np.linspace(i - 1, i, 9) / 10
        points = [FreeEnergy(a, [b], 0, 0, None, 0) for a, b in zip(x, mu, strict=True)]
        made.append(PhaseField(name, [x[0], x[-1]], points))
    boundaries = [
        Boundary(
            order,
            "ok",
            [i / 10],
            0.002,
            0.03,
            Coexisting(a.name, a.limits[1], 0, errors, 0),
            Coexisting(b.name, b.limits[0], 0, errors, 0),
        )
        for i, (a, b) in enumerate(pairwise(made))
    ]
    return Cut(made, boundaries, [])


def diagram_of(isotherms, transitions=(), model=None, metal_energy_ev=None, **more):
    system = System(model or ising(square(), 3.1, [1]))
    names = {field.name for row in isotherms for cut in row.cuts for field in cut.fields}
    contents = {"unexplained": [], "families": {}, "chances": {}, "refinements": []} | more
    return PhaseDiagram(
        system=system,
        settings=PhaseSettings(),
        isotherms=isotherms,
        transitions=list(transitions),
        phases=dict.fromkeys(sorted(names), system.disordered),
        left_out=0,
        anode=None if metal_energy_ev is None else Anode.of(system, metal_energy_ev),
        path_differences=[],
        **contents,
    )


def dome(**more):
    """The gap T = TOP_K (1 - 4 (x - 1/2)²), which the model's error moves up and down."""
    rows = []
    for t in [*np.arange(300, 890, 10.0), *(TOP_K - 10 / 3.0 ** np.arange(5))]:
        half = (1 - t / TOP_K) ** 0.5 / 2
        fields = [("disordered", 0, 0.5 - half), ("disordered", 0.5 + half, 1)]
        rows.append(Isotherm(t, [cut_of(fields, min(TOP_ERROR_K / (8 * TOP_K * half), 1))]))
    rows += [Isotherm(t, [cut_of([("disordered", 0, 1)])]) for t in (TOP_K + 0.1, 1000.0)]
    top = SpecialPoint(
        "critical", ["disordered"], TOP_K, 1, TOP_ERROR_K, 0.5, [0.5], "continuous", "ok"
    )
    return diagram_of(rows, [top], **more)


def compounds(count, temperatures=(300.0, 600.0), solubility=0.05, **more):
    """Line compounds, evenly spaced between two solutions."""
    lines = [
        (f"Cu{count + 1 - i}Au{i} (P4_2/mmc)", *[i / (count + 1)] * 2) for i in range(1, count + 1)
    ]
    cut = cut_of([("disordered", 0, solubility), *lines, ("disordered", 0.98, 1)])
    return diagram_of([Isotherm(t, [cut]) for t in temperatures], **more)


def three_gaps():
    """A section with a phase in each corner, out to 0.2 of the others, and a triangle between."""
    names, corners, cuts = ["Cu (Pm-3m)", "Ag (Pm-3m)", "Au (Pm-3m)"], np.eye(3), []
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        for third in np.linspace(0, 0.1, 6):
            a, b = (
                (0.8 * corners[m] + (0.2 - third) * corners[n] + third * corners[k])[1:]
                for m, n in ((i, j), (j, i))
            )
            cuts.append(cut_of([(names[i], corners[i, 1:], a), (names[j], b, corners[j, 1:])]))
    inner = [
        Coexisting(name, (0.1 + 0.7 * row[1:]).tolist(), 0, None, 0)
        for name, row in zip(names, corners, strict=True)
    ]
    return diagram_of([Isotherm(500.0, cuts, [Triangle([0, 0], inner)])], model=potts())
