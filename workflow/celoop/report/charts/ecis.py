"""The effective cluster interactions, by order and diameter."""

import numpy as np
from matplotlib.axes import Axes

from celoop.clusters.orbit import Orbit, order_name
from celoop.expansion.ecis import Eci
from celoop.report.charts.chart import COLOURS, FAINT, Chart
from celoop.report.findings import Findings
from celoop.report.words import NAMES, counted, number

_MAX_TICKS = 30


def ecis(findings: Findings) -> list[Chart]:
    """Draw each fit's pair and larger ECIs, with a slot on the x axis for each orbit."""
    space = findings.project.space
    orbits = [orbit for orbit in space.orbits if orbit.order > 1]
    if not orbits:
        return []
    chart = Chart(
        "ecis",
        "ECIs by order and diameter",
        "The non-zero ECIs, without their multiplicities, orbit by orbit. Bars are one standard "
        "error, given the selected terms. The constant and point terms depend on the energy zero "
        "and are left to the data file. Interactions that have not died away at the largest "
        "diameter of an order suggest a longer cutoff.",
        ("method", *Eci._fields),
        panels=len(findings.fits),
        per_row=1,
        size=(9.6, 2.2),
    )
    x = np.full(len(space), np.nan)
    for slot, orbit in enumerate(orbits):
        x[orbit.columns] = slot + np.linspace(-0.45, 0.45, len(orbit.columns) + 2)[1:-1]
    for axes, (method, fit) in zip(chart.axes, findings.fits.items(), strict=True):
        table = findings.expansions[method].eci_table(fit.eci_errors)
        chart.rows += [(method, *term) for term in table]
        terms = [term for term in table if term.order > 1 and term.eci_ev]
        places = x[[term.column for term in terms]]
        y = np.array([1000 * term.eci_ev for term in terms])
        spread = np.array([1000 * (term.eci_std_ev or 0) for term in terms])
        axes.vlines(places, y - spread, y + spread, color=COLOURS[method], lw=0.8, alpha=0.6)
        chart.dots(axes, places, y, color=COLOURS[method], ms=3.6, mew=0)
        chart.tips(axes, places, y, map(_describe, terms))
        title = f"{NAMES[method]}: {counted(len(terms), 'interaction')}"
        if (dielectric := findings.expansions[method].dielectric_constant) is not None:
            title += f", dielectric constant {number(dielectric, 1)}"
        axes.set(title=title, ylabel="ECI (meV)")
        _mark_orbits(axes, orbits)
    low, high = zip(*(axes.get_ylim() for axes in chart.axes), strict=True)
    for axes in chart.axes:
        axes.set_ylim(min(low), max(high) + 0.12 * (max(high) - min(low)))
    chart.axes[-1].set_xlabel("Diameter of the orbit (Å)")
    return [chart]


def _mark_orbits(axes: Axes, orbits: list[Orbit]) -> None:
    """Label the slots with diameters, and shade and name the orders."""
    orders = np.array([orbit.order for orbit in orbits])
    for band, order in enumerate(np.unique(orders)):
        slots = np.flatnonzero(orders == order)
        if band % 2:
            axes.axvspan(slots[0] - 0.5, slots[-1] + 0.5, color="#f0f2f5", lw=0, zorder=0)
        name = f"{order_name(order)}s" if len(slots) > 0.1 * len(orbits) else f"{order}"
        transform = axes.get_xaxis_transform()
        axes.text(slots.mean(), 0.98, name, transform=transform, ha="center", va="top", c="#57606a")
    axes.axhline(0, color=FAINT, lw=0.7, zorder=1)
    ticks = _ticks(orbits)
    axes.set_xticks(ticks, [f"{orbits[slot].diameter:.1f}" for slot in ticks], fontsize=7.5)
    axes.set_xlim(-0.5, len(orbits) - 0.5)


def _ticks(orbits: list[Orbit]) -> list[int]:
    """Return every slot or, if they are many, well-spaced ones where a diameter starts."""
    shells = [(orbit.order, round(orbit.diameter, 1)) for orbit in orbits]
    ticks = [0]
    for slot in range(1, len(orbits)):
        spaced = slot - ticks[-1] >= len(orbits) / _MAX_TICKS
        if len(orbits) <= _MAX_TICKS or (spaced and shells[slot] != shells[slot - 1]):
            ticks.append(slot)
    return ticks


def _describe(term: Eci) -> str:
    spread = "" if term.eci_std_ev is None else f" ± {number(1000 * term.eci_std_ev)}"
    return (
        f"{term.label}\n{number(1000 * term.eci_ev)}{spread} meV, multiplicity {term.multiplicity}"
    )
