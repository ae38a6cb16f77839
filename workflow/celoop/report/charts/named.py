"""The checks that the config names: voltage profiles and energy differences."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from celoop.analysis.voltage import VoltageProfile
from celoop.modelling.summary import if_known
from celoop.report.charts.chart import COLOURS, Chart, square_panel
from celoop.report.findings import Findings
from celoop.report.words import NAMES, REFERENCE, number, typeset


def voltages(findings: Findings) -> list[Chart]:
    """Draw each profile, with a panel for each model beside the reference."""
    return [_voltage(findings, index) for index in range(len(findings.checks.voltages))]


def differences(findings: Findings) -> list[Chart]:
    """Draw each energy difference as a group of bars."""
    checks = findings.checks.differences
    if not checks:
        return []
    chart = Chart(
        "energy_differences",
        "Site energies and other differences",
        "The energy of the first structure less that of the second. A positive bar means that "
        "the second is the more stable. Error bars are the model's standard errors.",
        (
            "name",
            "first_id",
            "second_id",
            "per",
            "method",
            "difference_ev",
            "error_ev",
            "standard_error_ev",
        ),
        panels=len(checks),
        size=(max(3.2, 6.4 / len(checks)), 2.7),
    )
    values = {method: physics.differences for method, physics in findings.physics.items()}
    for index, (axes, check) in enumerate(zip(chart.axes, checks, strict=True)):
        first, second = (findings.entry(findings.checks.rows[each]) for each in check.ids)
        for x, (method, heights) in enumerate(values.items()):
            height, error = heights[index], heights[index] - values[REFERENCE][index]
            bars = findings.error_bars.get(method)
            std = if_known(bars.difference(index)) if bars else None
            bar = axes.bar(x, height, 0.7, yerr=std, color=COLOURS[method], label=NAMES[method])
            axes.bar_label(bar, [number(height, 3)], padding=2)
            text = f"{NAMES[method]}: {number(height, 3)} eV\n{first.source} − {second.source}"
            chart.tips(axes, np.full(5, x), np.linspace(0, height, 5), [text] * 5)
            chart.rows.append((check.name, *check.ids, check.per, method, height, error, std))
        axes.axhline(0, color=COLOURS[REFERENCE], lw=0.7)
        axes.margins(y=0.15)
        axes.spines["bottom"].set_visible(False)
        axes.set(xticks=[], ylabel=f"Difference (eV per {check.per})")
        axes.set_xlabel(textwrap.fill(check.name, 34, max_lines=3, placeholder="…"), weight="bold")
    chart.legend()
    return [chart]


def _voltage(findings: Findings, index: int) -> Chart:
    series = findings.checks.voltages[index]
    check = series.check
    chart = Chart(
        f"voltage_{index + 1}",
        f"Voltage profile: {series.name}",
        f"Average voltages between neighbouring structures, with {check.ion} metal at "
        f"{number(check.metal_energy_ev, 3)} eV per atom. A dotted step starts or ends at a "
        "structure (ringed) that would split into others of the series. The solid line skips "
        "those, as equilibrium does. Error bars are the model's standard errors.",
        (
            "method",
            "from_id",
            "to_id",
            "from_x",
            "to_x",
            "voltage_v",
            "stable",
            "equilibrium_v",
            "standard_error_v",
        ),
        panels=len(findings.fits),
        size=(square_panel(len(findings.fits))[0], 3.0),
    )
    profiles = {method: physics.profiles[index] for method, physics in findings.physics.items()}
    errors = {method: bars.voltages(index) for method, bars in findings.error_bars.items()}
    places = findings.places[[findings.checks.rows[each] for each in series.ids]]
    for method, profile in profiles.items():
        x, stable, equilibrium = (
            profile.contents,
            profile.stable_steps,
            profile.equilibrium_voltages,
        )
        stds = errors.get(method, np.full(len(stable), np.nan))
        chart.rows += [
            (
                method,
                *series.ids[i : i + 2],
                *x[i : i + 2],
                voltage,
                stable[i],
                equilibrium[i],
                if_known(stds[i]),
            )
            for i, voltage in enumerate(profile.voltages)
        ]
    every = np.concatenate([profile.voltages for profile in profiles.values()])
    margin = max(0.1 * np.ptp(every), 0.05) + np.nan_to_num(list(errors.values())).max()
    for axes, method in zip(chart.axes, findings.fits, strict=True):
        for name in (REFERENCE, method):
            _steps(chart, axes, name, profiles[name], places)
        x, volts = profiles[method].contents, profiles[method].voltages
        axes.errorbar(
            (x[:-1] + x[1:]) / 2,
            volts,
            errors[method],
            ls="",
            color=COLOURS[method],
            capsize=2,
            elinewidth=0.8,
        )
        axes.set(
            title=NAMES[method],
            xlabel=f"x in {check.ion}ₓ{typeset(check.host)}",
            ylabel=f"Voltage against {check.ion} (V)",
            ylim=(every.min() - margin, every.max() + margin),
        )
    chart.legend()
    return chart


def _steps(
    chart: Chart, axes: Axes, method: str, profile: VoltageProfile, places: np.ndarray
) -> None:
    x, volts = profile.contents, profile.voltages
    colour, width = COLOURS[method], 2.4 if method == REFERENCE else 1.5
    axes.plot(
        np.repeat(x, 2)[1:-1],
        np.repeat(profile.equilibrium_voltages, 2),
        color=colour,
        lw=width,
        label=NAMES[method],
    )
    if not profile.stable.all():
        axes.plot(np.repeat(x, 2)[1:-1], np.repeat(volts, 2), color=colour, lw=0.9, ls=":")
    padded = np.concatenate([volts[:1], volts, volts[-1:]])
    middles = (padded[:-1] + padded[1:]) / 2
    chart.dots(axes, x, middles, color=colour, ms=3)
    chart.rings(axes, np.column_stack([x, middles])[~profile.stable], "Unstable")
    states = np.where(profile.stable, "stable", "unstable")
    texts = (
        f"{NAMES[method]}: {state} at x = {at:.3g}" for at, state in zip(x, states, strict=True)
    )
    chart.tips(axes, x, middles, texts, places)
    texts = (
        f"{NAMES[method]}: {number(volts[i], 3)} V from x = {x[i]:.3g} to {x[i + 1]:.3g}"
        for i in range(len(volts))
    )
    chart.tips(axes, (x[:-1] + x[1:]) / 2, volts, texts)
