"""A user's table of temperatures and compositions, to be drawn on a phase diagram."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product, zip_longest
from math import isfinite
from pathlib import Path

from scipy.constants import zero_Celsius

from celoop.readers.numbers import decimal_mark, parse_number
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
    # The headings take one line, or have their units in a second.
    for height, rows in product((1, 2), list(split_rows(read_text(path)))):
        for at, (line, _) in enumerate(rows):
            lines = [cells for _, cells in rows[at : at + height]]
            header = [" ".join(column) for column in zip_longest(*lines, fillvalue="")]
            kinds = [_kind(cell, elements) for cell in header]
            if {KELVIN, CELSIUS} & set(kinds) and set(kinds) - {KELVIN, CELSIUS, LABEL, None}:
                body = [row for row in rows[at + height :] if _holds_data(row[1], header, kinds)]
                return _points(f"{path}, line", line, kinds, body)
    raise InputError(
        f"{path}: no line holds the headings of a temperature and a composition. "
        f"{_EXPECTED.format(elements[-1])}."
    )


def _words(text: str) -> list[str]:
    return re.findall("[a-z0-9]+|%", unicodedata.normalize("NFKC", text).lower())


def _holds_data(cells: list[str], header: list[str], kinds: list[str | None]) -> bool:
    """Tell a row of data from a comment, a rule, or a row that repeats the headings or units."""
    return (kinds[0] == LABEL or not cells[0].startswith("#")) and any(
        set(_words(cell)) - set(_words(heading))
        for cell, heading, kind in zip(cells, header, kinds, strict=False)
        if kind not in (None, LABEL)
    )


def _kind(heading: str, elements: Sequence[str]) -> str | None:
    text = " ".join(_words(heading))
    patterns = _HEADINGS | {
        f"{unit} {element}": f"{words} (of )?{element}|{element} (in )?{words}"
        for unit, words in _SHARES.items()
        for element in elements
    }
    return next((k for k, words in patterns.items() if re.fullmatch(words, text, re.I)), None)


def _points(
    place: str, header_line: int, kinds: list[str | None], body: list[Cells]
) -> list[MeasuredPoint]:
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
