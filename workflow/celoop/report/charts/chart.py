"""A figure together with its data and with what its points say on hover."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from matplotlib.transforms import Bbox, offset_copy
from numpy.typing import ArrayLike

from celoop.report.words import NAMES, REFERENCE

COLOURS = {REFERENCE: "#30363d", "l1": "#0072b2", "l0l2": "#d55e00", "l0l2_gs": "#009e73"}
_MARKERS = {REFERENCE: "o", "l1": "s", "l0l2": "o", "l0l2_gs": "^"}
FAINT = "#aeb6bf"
ALERT = "#c2185b"

STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "savefig.dpi": 200,
    # Names come from users, and a dollar sign in one is not the start of a formula.
    "text.parse_math": False,
    # Text that stays text can be edited for a paper.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # TrueType: many journals refuse Type 3.
    "svg.hashsalt": "celoop",
    "font.family": ["DejaVu Sans", "sans-serif"],
}

# Inches. Fixed margins spare the trial renderings that automatic layout needs.
_LEFT, _RIGHT, _TOP, _BOTTOM, _LEGEND = 0.72, 0.14, 0.32, 0.52, 0.28
_MAX_VECTOR_POINTS = 1500
_SIDES = [(x, y) for x in (0, -1, 1) for y in (0, -1, 1) if x or y]


class Chart:
    """A grid of panels. `name` is the stem of its files; `columns` and `rows` are its CSV.

    `size` is a panel's width and height in inches, margins included. Bare panels have no axes.
    """

    def __init__(
        self,
        name: str,
        title: str,
        caption: str,
        columns: Sequence[str],
        panels: int = 1,
        per_row: int = 3,
        size: tuple[float, float] = (3.2, 2.9),
        bare: bool = False,
    ) -> None:
        self.name, self.title, self.caption, self.columns = name, title, caption, columns
        self.rows: list[Sequence[Any]] = []
        across, down = min(panels, per_row), math.ceil(panels / per_row)
        width, height = across * size[0], down * size[1] + _LEGEND
        self.figure = Figure(figsize=(width, height))
        left, bottom = (_RIGHT, _RIGHT) if bare else (_LEFT, _BOTTOM)
        self.axes: list[Axes] = []
        for panel in range(panels):
            row, column = divmod(panel, across)
            x, y = column * size[0] + left, height - (row + 1) * size[1] + bottom
            box = (size[0] - left - _RIGHT) / width, (size[1] - bottom - _TOP) / height
            self.axes.append(self.figure.add_axes((x / width, y / height, *box)))
            self.axes[-1].locator_params(nbins=6, steps=[1, 2, 5, 10])
        self._tips: list[tuple[Axes, np.ndarray, list[int], list[str]]] = []
        self._taken: list[Bbox] = []

    def dots(self, axes: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        """Draw markers, as an image inside the vector file when there are very many."""
        if count := np.size(x):
            style = {"ls": "", "marker": "o", "rasterized": count > _MAX_VECTOR_POINTS, **style}
            axes.plot(x, y, **style)

    def rings(self, axes: Axes, points: np.ndarray, label: str, marker: str = "o") -> None:
        """Circle points that need attention."""
        style = {"ms": 7.5, "mfc": "none", "mec": ALERT, "mew": 1.1, "zorder": 6, "clip_on": False}
        self.dots(axes, points[:, 0], points[:, 1], marker=marker, label=label, **style)

    def tips(
        self,
        axes: Axes,
        x: ArrayLike,
        y: ArrayLike,
        texts: Iterable[str],
        places: ArrayLike | None = None,
    ) -> None:
        """Say what points show on hover; `places` are their structures' rows in the ledger."""
        points = np.column_stack([np.asarray(x, dtype=float), np.asarray(y, dtype=float)])
        ledger = [-1] * len(points) if places is None else np.asarray(places).tolist()
        self._tips.append((axes, points, ledger, list(texts)))

    def reserve(self, axes: Axes, points: np.ndarray) -> None:
        """Keep labels off these points. Set the limits first."""
        half = 2.5 * self.figure.dpi / 72
        self._taken += [Bbox([at - half, at + half]) for at in axes.transData.transform(points)]

    def annotate(
        self, axes: Axes, point: ArrayLike, text: str, away_from: ArrayLike, **style: Any
    ) -> None:
        """Label a point on the free side that is furthest from another, or not at all."""
        scale, size = self.figure.dpi / 72, style.setdefault("fontsize", 7)
        ems = sum(0.72 if letter.isascii() else 0.42 for letter in text)
        half = scale * size * np.array([ems, 1.1]) / 2
        at, other = axes.transData.transform(np.array([point, away_from]))
        bounds = axes.bbox.padded(0 if axes.axison else 9 * scale)
        for side in sorted(_SIDES, key=lambda each: np.dot(each, other - at) / np.hypot(*each)):
            offset = np.multiply(side, 5 / np.hypot(*side))
            centre = at + scale * offset + half * side
            box = Bbox([centre - half, centre + half])
            if bounds.count_contains(box.corners()) == 4 and not box.count_overlaps(self._taken):
                self._taken.append(box)
                style["ha"] = ("right", "center", "left")[side[0] + 1]
                style["va"] = ("top", "center", "bottom")[side[1] + 1]
                shift = offset_copy(
                    axes.transData, self.figure, offset[0], offset[1], units="points"
                )
                x, y = np.asarray(point)
                axes.text(x, y, text, transform=shift, zorder=7, **style)
                return

    def legend(self) -> None:
        """Put one key under all the panels."""
        keys: dict[str, Any] = {}
        for axes in self.axes:
            handles, labels = axes.get_legend_handles_labels()
            keys.update(zip(labels, handles, strict=True))
        keys = dict(sorted(keys.items(), key=lambda item: item[0] not in NAMES.values()))
        if keys:
            self.figure.legend(
                list(keys.values()),
                list(keys),
                loc="lower center",
                ncols=len(keys),
                borderaxespad=0.1,
                handlelength=1.6,
                handletextpad=0.4,
                columnspacing=1.2,
            )

    def render(self, kind: str) -> bytes:
        """Return the figure as `svg` or `pdf`, with no date in it."""
        stream = io.BytesIO()
        undated = {"Date": None} if kind == "svg" else {"CreationDate": None}
        self.figure.savefig(stream, format=kind, metadata=undated)
        return stream.getvalue()

    def hover_points(self) -> list[tuple[int, int, int, str]]:
        """Return x and y (in 1/10,000 of the figure, from top left), ledger row and text."""
        found = []
        for axes, points, places, texts in self._tips:
            pixels = axes.transData.transform(points)
            shown = ((pixels >= axes.bbox.p0 - 1) & (pixels <= axes.bbox.p1 + 1)).all(axis=1)
            shares = np.nan_to_num(pixels / self.figure.bbox.size * [1, -1] + [0, 1])
            x, y = np.rint(1e4 * shares.clip(0, 1)).astype(int).T.tolist()
            found += [(x[i], y[i], places[i], texts[i]) for i in np.flatnonzero(shown)]
        return found


def series_style(method: str, **more: Any) -> dict[str, Any]:
    """Return the colour and marker that stand for a method in every figure."""
    return {"color": COLOURS[method], "marker": _MARKERS[method], **more}


def square_panel(across: int) -> tuple[float, float]:
    """Return the size of a panel with square axes, for a row of `across` that fits the page."""
    width = min(9.6 / across, 4.2)
    return width, width - _LEFT - _RIGHT + _TOP + _BOTTOM


def fit_error_axis(axes: Axes, values: Iterable[float | None]) -> None:
    """Start the y axis at zero, or make it logarithmic when the errors span a wide range."""
    known = [value for value in values if value is not None]
    if known and min(known) > 0 and max(known) > 8 * min(known):
        axes.set_yscale("log")
        steps = (1, 2, 5) if max(known) < 300 * min(known) else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        axes.set_ylim(0, 1.1 * max(known, default=0) or 1)
