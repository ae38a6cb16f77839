"""The figure of a phase diagram, as PDF and PNG. Its data are the diagram's CSV files."""

import io
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from celoop.phases.diagram import PhaseDiagram
from celoop.report.charts.chart import STYLE
from celoop.report.charts.phase_line import draw_line
from celoop.report.charts.phase_sections import draw_sections
from celoop.support.storage import write_bytes


def plot_phases(diagram: PhaseDiagram, folder: Path) -> None:
    """Draw temperature against composition for a line, or the sections of a plane."""
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(layout="constrained")
        handles = (draw_line if diagram.system.dimension == 1 else draw_sections)(figure, diagram)
        coarse = diagram.settings.precision == "coarse"
        if handles or coarse:
            title = "Coarse setting: a sketch from small cells and short runs" if coarse else None
            figure.legend(
                handles=handles, title=title, title_fontsize=8, loc="outside lower center", ncols=3
            )
        # The workflow takes the last file for proof that the stage has finished.
        for kind in ("pdf", "png"):
            stream = io.BytesIO()
            figure.savefig(stream, format=kind, metadata={"CreationDate": None})
            write_bytes(folder / f"phase_diagram.{kind}", stream.getvalue())
