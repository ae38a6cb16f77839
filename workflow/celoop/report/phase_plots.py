"""The figures of a phase diagram, as PDF and PNG."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Transform, offset_copy
from pydantic import ValidationError

from celoop.phases.contents import DiagramContents
from celoop.phases.settings import PhaseSettings
from celoop.phases.view import View
from celoop.report.charts.chart import STYLE
from celoop.report.charts.phase_line import draw_line
from celoop.report.charts.phase_sections import draw_sections
from celoop.report.charts.phase_voltage import draw_voltages
from celoop.support.errors import InputError
from celoop.support.progress import say
from celoop.support.settings import deepest_fault
from celoop.support.storage import PathLike, write_bytes

PHASE_STYLE = STYLE | {
    "font.size": 9,
    "axes.spines.top": True,
    "axes.spines.right": True,
    "axes.axisbelow": False,
    "axes.titleweight": "normal",
    "axes.titlesize": 10,
    "legend.fontsize": 7.5,
    "hatch.linewidth": 0.5,
    "savefig.dpi": 250,
    # Users' text goes through `literal`.
    "text.parse_math": True,
}
_KINDS = ("pdf", "png")
_COARSE = "Coarse setting: a sketch from small cells and short runs."
# In points: the room for the axis beneath the frame, and the height of a line of notes.
_AXIS_ROOM, _NOTE_HEIGHT = 37.0, 11.0


def plot_phases(
    diagram: DiagramContents,
    folder: PathLike,
    *,
    atomic_percent: str | None = None,
    x_range: Sequence[float] | None = None,
    temperature_range: Sequence[float] | None = None,
    log_x: bool | None = None,
    error_bands: bool | None = None,
    measured: PathLike | None = None,
) -> None:
    """Write `phase_diagram.pdf` and `.png`, and `voltage.pdf` and `.png` if there are voltages.

    Args:
        diagram: A result of `phase_diagram`.
        folder: Where to write. It is made if need be.
        atomic_percent: An element whose atomic per cent is the axis, in place of x.
        x_range: The lowest and highest composition, in the unit of the axis.
        temperature_range: The lowest and highest temperature, in K.
        log_x: Whether the composition axis is logarithmic. By default it is not.
        error_bands: Whether the model's errors are drawn. By default they are.
        measured: A CSV file of [points to draw on top](phase-figure.md#measured-points).

    Raises:
        InputError: If an option does not fit the diagram, or the file cannot be read.

    Example:
        >>> from celoop import ClusterExpansion, ClusterSpace, Lattice, phase_diagram, plot_phases
        >>> cubic = Lattice.build([[3, 0, 0], [0, 3, 0], [0, 0, 3]], [[0, 0, 0]], [["Cu", "Ag"]])
        >>> expansion = ClusterExpansion(ClusterSpace(cubic, {2: 3.1}), [0, 0, -0.06])
        >>> diagram = phase_diagram(expansion, temperatures=[300], precision="coarse")
        >>> plot_phases(diagram, "phases", atomic_percent="Ag", log_x=True)
    """
    options = {
        "atomic_percent": atomic_percent,
        "x_range": None if x_range is None else np.ravel(x_range).tolist(),
        "temperature_range": None
        if temperature_range is None
        else np.ravel(temperature_range).tolist(),
        "log_x": log_x,
        "error_bands": error_bands,
        "measured": None if measured is None else os.fspath(measured),
    }
    given = {key: value for key, value in options.items() if value is not None}
    try:
        settings = PhaseSettings.model_validate(diagram.settings.model_dump() | given)
    except ValidationError as error:
        place, message = deepest_fault(error)
        raise InputError(": ".join([*place[:1], message])) from error
    with matplotlib.style.context(["default", PHASE_STYLE]):
        figures = phase_figures(diagram, View(diagram.system.lattice, settings))
        for kind in _KINDS if "voltage" not in figures else ():
            Path(folder, f"voltage.{kind}").unlink(missing_ok=True)
        # The workflow takes the last file, phase_diagram.png, for proof of a finished stage.
        for name, figure in reversed(figures.items()):
            for kind in _KINDS:
                stream = io.BytesIO()
                figure.savefig(
                    stream, format=kind, metadata={"CreationDate": None}, bbox_inches="tight"
                )
                write_bytes(Path(folder, f"{name}.{kind}"), stream.getvalue())


def phase_figures(diagram: DiagramContents, view: View) -> dict[str, Figure]:
    """Return the figures by the stems of their files. `PHASE_STYLE` must be in force."""
    figures = {name: Figure() for name in ("phase_diagram", "voltage")[: 1 + bool(diagram.anode)]}
    for name, figure in figures.items():
        FigureCanvasAgg(figure)
        key: dict[str, Artist] = {}
        notes: list[str] = []
        if name == "voltage":
            draw_voltages(figure, diagram, view, key)
        else:
            draw = draw_line if diagram.system.dimension == 1 else draw_sections
            shown = draw(figure, diagram, view, key, notes)
            if (missing := sum(map(len, view.measured.values())) - shown) > 0:
                file = view.settings.measured
                say(f"warning: {missing} point(s) of {file} lie outside the figure.")
        coarse = [_COARSE] * (diagram.settings.precision == "coarse")
        _caption(figure, key, [" ".join(notes)] * bool(notes) + coarse)
    return figures


def _caption(figure: Figure, key: dict[str, Artist], notes: list[str]) -> None:
    """Put the legend beneath the frame, and the notes beneath that, wrapped to the same width."""
    down, points = _AXIS_ROOM if figure.axes[0].axison else _NOTE_HEIGHT, 72 / figure.dpi

    def below() -> Transform:
        return offset_copy(figure.transFigure, figure, y=-down, units="points")

    for columns in range(min(len(key), 4), 0, -1):
        legend = figure.legend(
            list(key.values()),
            [f" {text}" for text in key],  # A leading underscore would hide an entry.
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=below(),
            ncols=columns,
            borderaxespad=0,
            borderpad=0,
            handletextpad=0.2,
            columnspacing=1.4,
        )
        box = legend.get_window_extent()
        if box.width <= figure.bbox.width or columns == 1:
            down += box.height * points + _NOTE_HEIGHT / 2
            break
        legend.remove()
    for note in notes:
        words = note.split(" ")
        while words:
            line = figure.text(0, 0, words.pop(0), va="top", fontsize=7, transform=below())
            while words:
                fitting = line.get_text()
                line.set_text(f"{fitting} {words[0]}")
                if line.get_window_extent().width > figure.bbox.width:
                    line.set_text(fitting)
                    break
                words.pop(0)
            down += _NOTE_HEIGHT
