"""The phase diagram as the page shows it, read from the files of its stage."""

import base64
import csv
from dataclasses import dataclass

from celoop.campaign.project import Project
from celoop.report.charts.phase_labels import phase_label, space_group_label, subscripted
from celoop.report.tables import Cell, Table
from celoop.report.words import MISSING
from celoop.support.errors import InputError
from celoop.support.storage import read_json

_PIXELS_PER_DOT = 0.6


@dataclass(frozen=True)
class PhaseSummary:
    """`image` is a base64 PNG, and `width` its width on the page in CSS pixels."""

    system: str
    image: str
    width: int
    coarse: bool
    unresolved: int
    voltages: bool
    tables: list[Table]


def phase_summary(project: Project) -> PhaseSummary | None:
    """None unless the config asks for a diagram and there is one of the present model."""
    figure = project.phase_diagram
    try:
        if project.config.phases is None or figure.stat().st_mtime < project.model.stat().st_mtime:
            return None
        summary, png = read_json(figure.with_name("phases.json"), "phases"), figure.read_bytes()
        with figure.with_name("transitions.csv").open(encoding="utf-8", newline="") as stream:
            points = list(csv.DictReader(stream))
    except (InputError, OSError):
        return None
    errors = ("temperature_error_k", "temperature_model_error_k")
    special = [
        [
            row["kind"],
            " + ".join(map(phase_label, row["phases"].split(" + "))),
            f"{float(row['x']):.3f}",
            f"{float(row['temperature_k']):.0f}",
            *(f"{float(row[key]):g}" if row[key] else MISSING for key in errors),
            row["status"],
        ]
        for row in points
    ]
    phases: list[list[str | Cell]] = [
        [
            Cell(phase_label(phase["name"]), file=f"phases/{phase['structure']}"),
            space_group_label(phase["space_group"]),
            str(phase["primitive_cells"]),
        ]
        for phase in summary["phases"]
    ]
    columns = ["Kind", "Phases", "x", "T (K)", "Sampling error (K)", "Model error (K)", "Status"]
    return PhaseSummary(
        "–".join(map(subscripted, summary["end_members"])),
        base64.b64encode(png).decode(),
        round(_PIXELS_PER_DOT * int.from_bytes(png[16:20])),
        summary["settings"]["precision"] == "coarse",
        summary["unresolved_ranges"],
        figure.with_name("voltage.pdf").exists(),
        [
            Table("Phases", ["Phase", "Space group", "Primitive cells"], "llr", phases),
            Table("Special points", columns, "llrrrrl", special),
        ],
    )
