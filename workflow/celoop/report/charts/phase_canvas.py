"""A panel of a phase diagram, with a grid of points on which to merge bands and place labels."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.interpolate import PchipInterpolator
from scipy.spatial import KDTree

from celoop.phases.order.naming import DISORDERED
from celoop.report.charts.chart import ALERT
from celoop.report.charts.phase_labels import literal

INK = "#1f2328"
LINES: dict[str | None, dict[str, Any]] = {
    "first": {"color": INK, "lw": 0.9, "zorder": 5},
    "continuous": {"color": INK, "lw": 0.9, "ls": (0, (4, 2)), "zorder": 5},
}
_BAND: dict[str, Any] = {"fc": "#3b4654", "alpha": 0.11, "lw": 0, "zorder": 3}
UNRESOLVED: dict[str, Any] = {"fc": "#fdeef3", "ec": ALERT, "hatch": "//////", "lw": 0, "zorder": 4}
_OUTSIDE: dict[str, Any] = {"fc": "none", "ec": "#8c959f", "hatch": "...", "lw": 0, "zorder": 3}
_FILLS = ["#fbd9a5", "#bfe5c8", "#dccbee", "#f7f0a8", "#b5e3e6", "#f6c6b4", "#d9e4a5", "#e2d2bd"]
_DISORDERED_FILL = "#d6e7f7"
_MARKS = list(zip("os^Dv<>ph", cycle(["#c62828", "#0b5cad", "#1b7f3b", "#7b3294"])))
# In points: the room around a label, and the shortest and longest leader line.
_PADDING, _NEAREST, _FURTHEST = 2, 5, 60
# In points: a wider error band would bury the fields, and is past what first order can say.
_WIDEST_BAND = 22
_CUT = "The widest error bands are cut off. The tables give the errors in full."
# What a label beside its field costs, in points of leader: for standing upright, for lying in
# another field, and for each point of its leader that lies on a line.
_UPRIGHT_COST, _FOREIGN_COST, _CROSSING_COST = 14, 30, 6


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Return the fill of each phase."""
    ordered = (name for name in dict.fromkeys(names) if name != DISORDERED)
    return dict(zip(ordered, cycle(_FILLS))) | {DISORDERED: _DISORDERED_FILL}


def resampled(points: np.ndarray, smooth: bool = False) -> np.ndarray:
    """Return rows at most one unit apart along a line through the first two columns of `points`.

    A `smooth` line never overshoots its points, so corners at which they crowd stay sharp.
    """
    way = np.append(0, np.hypot(*np.diff(points[:, :2], axis=0).T).cumsum())
    steps = np.linspace(0, way[-1], int(way[-1]) + 2)
    distinct = np.append(True, np.diff(way) > 1e-6)
    if smooth and distinct.sum() > 2:
        return PchipInterpolator(way[distinct], points[distinct])(np.union1d(steps, way))
    return np.column_stack([np.interp(steps, way, column) for column in points.T])


class Canvas:
    """Axes whose size and limits are final. Lengths are in points, from their lower left corner.

    Attributes:
        key: The entries of the figure's legend, by their text.
        notes: Sentences to print beneath the legend.
        grid: `[x, y]`: the place of each point of the grid.
        closed: `[x, y]`: where no label may go.
    """

    def __init__(self, axes: Axes, key: dict[str, Artist], notes: list[str]) -> None:
        self.axes, self.key, self.notes = axes, key, notes
        size = self._size(axes)
        self._in_points = Affine2D().scale(1 / size[0], 1 / size[1]) + axes.transAxes
        self.grid = np.moveaxis(np.indices(np.ceil(size).astype(int) + 1), 0, -1)
        self.closed = np.zeros(self.grid.shape[:2], dtype=bool)
        self._written = np.zeros_like(self.closed)
        self._fields: dict[str, np.ndarray] = {}

    def points(self, data: ArrayLike) -> np.ndarray:
        """Return the places of rows of data."""
        places = (self.axes.transData - self._in_points).transform(np.reshape(data, (-1, 2)))
        return places.clip(-1e4, 1e4)

    def inside(self, places: np.ndarray) -> np.ndarray:
        """Tell which places lie in the frame."""
        within = (places > -0.5) & (places < np.subtract(self.closed.shape, 0.5))
        return within[:, 0] & within[:, 1]

    def line(self, places: np.ndarray, entry: str = "", **style: Any) -> None:
        """Draw a line or markers that labels keep off. An `entry` explains it in the legend."""
        self.axes.add_artist(Line2D(*places.T, transform=self._in_points, **style))
        covered = self._mask(places if style.get("ls") == "" else resampled(places))
        self.closed |= ndimage.maximum_filter(covered, int(style.get("ms", 0)) + 1)
        if entry and covered.any():
            self.key[entry] = Line2D([], [], **style)

    def fill(self, polygons: list[np.ndarray], entry: str = "", **style: Any) -> np.ndarray:
        """Fill the union of some polygons with no seams, and return where it lies."""
        paths, covered = [], np.zeros_like(self.closed)
        for corners in polygons:
            (x, y), ends = corners.T, np.array([corners.min(axis=0), corners.max(axis=0) + 1])
            turn = 1 if x @ np.roll(y, -1) > y @ np.roll(x, -1) else -1
            paths.append(Path(np.vstack([corners[::turn], corners[:1]]), closed=True))
            box = tuple(slice(*pair) for pair in ends.clip(0).astype(int).T)
            within = paths[-1].contains_points(self.grid[box].reshape(-1, 2))
            covered[box] |= within.reshape(covered[box].shape)
        if paths:
            self._add(Path.make_compound_path(*paths), entry * bool(covered.any()), style)
        return covered

    def error_band(self, curves: list[np.ndarray]) -> None:
        """Draw the model's error as the union of discs, from dense rows of x, y and radius."""
        depth = np.full(self.closed.shape, -2.0)
        for curve in curves:
            # A band much wider than its boundary is long would be a round blot.
            widest = min(_WIDEST_BAND, max(len(curve) / 3, _NEAREST))
            for *centre, error in curve[self.inside(curve[:, :2])]:
                radius = min(error, widest)
                box = tuple(slice(max(int(c - radius) - 2, 0), int(c + radius) + 3) for c in centre)
                own = radius - np.linalg.norm(self.grid[box] - centre, axis=-1)
                depth[box] = np.maximum(depth[box], own)
                if error > widest + 1 and _CUT not in self.notes:
                    self.notes.append(_CUT)
        self.region(depth, "Standard error of the model", **_BAND)

    def outside(self, beyond: np.ndarray) -> None:
        """Stipple the grid where it lies `beyond` the model's data, but not behind the labels."""
        self.region(np.where(self._written, -1, beyond - 1), "Outside the model's data", **_OUTSIDE)

    def region(self, depth: np.ndarray, entry: str, **style: Any) -> np.ndarray:
        """Fill the part of the grid in which `depth` is positive, and return where it lies."""
        if (depth > 0).any():
            contours = self.axes.contourf(depth.T, [0, depth.max() + 1], transform=self._in_points)
            contours.remove()
            self._add(contours.get_paths()[0], entry, style)
        return depth > 0

    def distances(self, places: list[np.ndarray]) -> np.ndarray:
        """Return how far each point of the grid is from the nearest of some places."""
        return KDTree(np.vstack([np.empty((0, 2)), *places])).query(self.grid)[0]

    def text(self, at: np.ndarray, text: str, **style: Any) -> None:
        """Write text that labels keep off, centred at a place."""
        style = {"ha": "center", "va": "center", "fontsize": "small", "zorder": 8, **style}
        written = self.axes.text(at[0], at[1], text, transform=self._in_points, **style)
        size = self._size(written)
        self._written |= (np.abs(self.grid - at) < size / 2 + 1).all(axis=-1)

    def field(self, name: str, covered: np.ndarray) -> None:
        """Record where a single phase lies, or any other part that labels should avoid."""
        self._fields[name] = covered

    def measured(self, series: dict[str, np.ndarray]) -> int:
        """Draw the user's points by their labels, and return how many lie in the frame."""
        count = 0
        for (label, data), (marker, colour) in zip(series.items(), cycle(_MARKS)):
            places = self.points(data)
            places = places[self.inside(places)]
            style = {"marker": marker, "ms": 4.2, "mfc": "white", "mec": colour, "mew": 1}
            # The space keeps a user's label apart from the legend's own entries.
            entry = f"{literal(label) or 'Measured'} "
            self.line(places, entry, ls="", zorder=9, clip_on=False, **style)
            count += len(places)
        return count

    def label(self, labels: dict[str, list[str]], spines: dict[str, np.ndarray]) -> None:
        """Name each field: inside it, else beside it with a leader, else by a number in a note.

        Args:
            labels: The parts of each phase's label, between which a line may break.
            spines: Places within each field at which a leader may end.
        """
        left = [name for name in labels if not self._write_inside(name, labels[name])]
        for name in sorted(left, key=lambda name: len(spines[name])):
            if not self._write_beside(name, labels[name], spines[name]):
                self._write_number(name, "\N{NO-BREAK SPACE}".join(labels[name]), spines[name])

    def _write_number(self, name: str, label: str, spine: np.ndarray) -> None:
        numbered = [note.partition("=")[2] for note in self.notes if note[0].isdigit()]
        if (meaning := f"\N{NO-BREAK SPACE}{label}.") not in numbered:
            numbered.append(meaning)
            self.notes.append(f"{len(numbered)}\N{NO-BREAK SPACE}={meaning}")
        number = str(numbered.index(meaning) + 1)
        if not (self._write_inside(name, [number]) or self._write_beside(name, [number], spine)):
            # With no room anywhere, it interrupts its own line, as on a contour map.
            at = spine[len(spine) * (1 + int(number) % 3) // 4]
            self.text(at, number, bbox={"fc": "white", "lw": 0, "pad": 1})

    def _write_inside(self, name: str, parts: list[str]) -> bool:
        """Write in the roomiest place of each separate piece of a field that has room."""
        pieces, count = ndimage.label(self._fields[name])
        before = len(self.axes.texts)
        for piece in range(1, count + 1):
            for text, turn, size in self._shapes(parts) if (pieces == piece).sum() > 50 else ():
                free = self._free(self.closed | self._written | (pieces != piece), size)
                if free.any():
                    room = ndimage.gaussian_filter(ndimage.distance_transform_edt(free), 8) * free
                    self.text(self.grid[room == room.max()][0], text, rotation=turn)
                    break
        return len(self.axes.texts) > before

    def _write_beside(self, name: str, parts: list[str], spine: np.ndarray) -> bool:
        others = np.any([mask & (other != name) for other, mask in self._fields.items()], axis=0)
        targets = spine[np.linspace(0, len(spine) - 1, 11).astype(int)]
        # The ends of a field are often shared with its neighbours, so its middle is preferred.
        off_centre, options = np.abs(np.linspace(-12, 12, len(targets))), []
        for text, turn, size in self._shapes(parts):
            centres = self.grid[::3, ::3][self._free(self.closed | self._written, size)[::3, ::3]]
            foreign = ndimage.uniform_filter(others.astype(float), size)[*centres.T]
            starts = targets.clip(centres[:, None] - size / 2, centres[:, None] + size / 2)
            lengths = np.linalg.norm(starts - targets, axis=-1)
            # A leader from the corner of a label's box seems to start from nowhere.
            askew = (np.abs(targets - centres[:, None]) > size / 2 - 4).all(axis=-1)
            costs = lengths + off_centre + _UPRIGHT_COST * askew
            costs += _FOREIGN_COST * (foreign[:, None] > 0.02)
            # Of equal leaders, the one from the middle of a side wins.
            costs += np.abs(targets - centres[:, None]).min(axis=-1) / 10
            costs[(lengths < _NEAREST) | (lengths > _FURTHEST)] = np.inf
            for i, j in zip(*np.unravel_index(costs.argsort(None)[:150], costs.shape), strict=True):
                leader = np.array([starts[i, j], targets[j]])
                cells = tuple(resampled(leader).round().astype(int).T)
                if np.isfinite(costs[i, j]) and not self._written[cells].any():
                    cost = costs[i, j] + _CROSSING_COST * self.closed[cells].sum()
                    cost += _UPRIGHT_COST * bool(turn)
                    options.append((cost, leader, centres[i], text, turn))
        if options:
            _, leader, centre, text, turn = min(options, key=lambda option: option[0])
            self.text(centre, text, rotation=turn)
            self.line(leader, color=INK, lw=0.45, marker="o", markevery=[1], ms=1.6, zorder=8)
            self._written |= self._mask(resampled(leader))
        return bool(options)

    def _shapes(self, parts: list[str]) -> Iterable[tuple[str, int, np.ndarray]]:
        """Yield the ways to set a label: its text, its angle and the size of its box."""
        line = " ".join(parts)
        for text, turn in dict.fromkeys([(line, 0), ("\n".join(parts), 0), (line, 90)]):
            trial = self.axes.text(0, 0, text, rotation=turn, fontsize="small")
            size = self._size(trial)
            trial.remove()
            yield text, turn, np.ceil(size / 2 + _PADDING).astype(int) * 2 + 1

    def _free(self, blocked: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Return the centres at which a box touches nothing that is blocked, nor the frame."""
        return ~ndimage.maximum_filter(blocked, size + 2, mode="constant", cval=True)

    def _size(self, artist: Artist) -> np.ndarray:
        return np.array(artist.get_window_extent().size) * 72 / self.axes.figure.dpi

    def _mask(self, places: np.ndarray) -> np.ndarray:
        mask = np.zeros_like(self.closed)
        mask[*places[self.inside(places)].round().astype(int).T] = True
        return mask

    def _add(self, path: Path, entry: str, style: dict[str, Any]) -> None:
        self.axes.add_artist(PathPatch(path, transform=self._in_points, **style))
        if entry:
            self.key[entry] = Patch(**style)
