"""A user's table of temperatures and compositions, to be drawn on a phase diagram."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from scipy.constants import zero_Celsius

from celoop.readers.numbers import decimal_mark, is_number, parse_number
from celoop.readers.table import split_rows
from celoop.readers.workbook import Cells
from celoop.support.errors import InputError
from celoop.support.text import read_text

KELVIN, CELSIUS, LABEL = "K", "°C", "label"
ATOMIC, WEIGHT = "at.%", "wt.%"

_TEMPERATURE = "(t|temp|temperature) ?(in )?"
_PERCENT = " ?(%|percent|per cent|pct)"
# What the words of a heading may be. A percentage also names its element.
_HEADINGS = {
    KELVIN: f"{_TEMPERATURE}(k|kelvin)",
    CELSIUS: f"{_TEMPERATURE}(deg |degrees |deg|o)?(c|celsius)",
    "x": "x",
    "y": "y",
    LABEL: "label|source|reference|series",
}
_SHARES = {ATOMIC: f"(at|atom|atomic){_PERCENT}", WEIGHT: f"(wt|weight|mass){_PERCENT}"}
_EXPECTED = (
    "Head one column `T (K)` or `T (°C)`, and give the composition under `x` (and `y` on a plane), "
    "or under a heading such as `at.% {0}` or `wt.% {0}`"
)


@dataclass(frozen=True)
class MeasuredPoint:
    """One row. The keys of `composition` are `x`, `y`, or a unit and an element, as `at.% O`."""

    line: int
    temperature: float
    composition: dict[str, float]
    label: str


def read_measured(path: Path, elements: Sequence[str]) -> list[MeasuredPoint]:
    """Return the points of a CSV file. Columns with other headings are ignored.

    Raises:
        InputError: If the headings or any row cannot be read. It names the file and the line.
    """
    for rows in split_rows(read_text(path)):
        for at, (line, cells) in enumerate(rows):
            below = rows[at + 1][1] if at + 1 < len(rows) else []
            # A row of units may stand beneath the headings.
            joined = [f"{a} {b}" for a, b in zip(cells, below + [""] * len(cells), strict=False)]
            for header, skipped in [(cells, 1), (joined, 2)][: 2 - any(map(is_number, below))]:
                kinds = [_kind(cell, elements) for cell in header]
                if {KELVIN, CELSIUS} & set(kinds) and set(kinds) - {KELVIN, CELSIUS, LABEL, None}:
                    body = [row for row in rows[at + skipped :] if row[1] != cells]
                    return _points(f"{path}, line", line, kinds, body)
    raise InputError(
        f"{path}: no line holds the headings of a temperature and a composition. "
        f"{_EXPECTED.format(elements[-1])}."
    )


def _kind(heading: str, elements: Sequence[str]) -> str | None:
    text = " ".join(re.findall("[a-z0-9]+|%", unicodedata.normalize("NFKC", heading).lower()))
    patterns = _HEADINGS | {
        f"{unit} {element}": f"{words} (of )?{element}|{element} (in )?{words}"
        for unit, words in _SHARES.items()
        for element in elements
    }
    return next((k for k, words in patterns.items() if re.fullmatch(words, text, re.I)), None)


def _points(
    place: str, header_line: int, kinds: list[str | None], body: list[Cells]
) -> list[MeasuredPoint]:
    body = [row for row in body if not row[1][0].startswith("#")]
    columns = {kind: at for at, kind in enumerate(kinds) if kind}
    if twice := [kind for kind in columns if kinds.count(kind) > 1 and kind != LABEL]:
        raise InputError(f"{place} {header_line}: two columns give {twice[0]}. Keep one.")
    if not body:
        raise InputError(f"{place} {header_line}: there are no points beneath the headings.")
    label = kinds.index(LABEL) if columns.pop(LABEL, None) is not None else None
    if KELVIN in columns:
        columns.pop(CELSIUS, None)
    texts = [cells[at] for _, cells in body for at in columns.values() if at < len(cells)]
    decimal, points = decimal_mark(texts) or ".", []
    for line, cells in body:
        try:
            if any(cells[len(kinds) :]):
                raise InputError(
                    f"there are {len(cells)} cells under {len(kinds)} headings. Put quotes around "
                    "a label or a number that holds a comma"
                )
            cells = cells + [""] * len(kinds)
            values = {kind: _value(kind, cells[at], decimal) for kind, at in columns.items()}
        except InputError as error:
            raise InputError(f"{place} {line}: {error}.") from error
        kelvin = values.pop(KELVIN) if KELVIN in values else values.pop(CELSIUS) + zero_Celsius
        points.append(MeasuredPoint(line, kelvin, values, "" if label is None else cells[label]))
    return points


def _value(kind: str, text: str, decimal: str) -> float:
    if not text:
        raise InputError(f"the cell for {kind} is empty")
    value = parse_number(text.removesuffix("%") if "%" in kind else text, decimal)
    lowest = {KELVIN: 0.0, CELSIUS: -zero_Celsius}.get(kind)
    if lowest is not None and not (isfinite(value) and value > lowest):
        raise InputError(f"{text} {kind} is not a temperature above absolute zero")
    most = 100 if "%" in kind else 1
    if lowest is None and not 0 <= value <= most:
        raise InputError(f"{kind} must lie between 0 and {most}, not at {text}")
    return value
