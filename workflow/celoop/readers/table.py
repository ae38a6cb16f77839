"""Tables of structure files and energies, however a spreadsheet saved them."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from celoop.readers.energy_keys import EnergyKey, find_energy_key, is_total_energy
from celoop.readers.energy_units import EV_PER_UNIT, QUALIFIERS, names_unit, unit_words, words
from celoop.readers.formats import Format, detect
from celoop.readers.numbers import decimal_mark, is_number
from celoop.readers.paths import located
from celoop.readers.settings import DataSource
from celoop.readers.workbook import Cells, read_sheets
from celoop.support.errors import InputError
from celoop.support.text import read_text

_HEADER_SEARCH_ROWS = 30
_FILE_WORDS = {"file", "filename", "path", "filepath", "poscar", "contcar", "cif", "structure"}
_FILE_WORDS |= {"folder", "directory", "dir"}

_NUMBER_WORDS = {"id", "structure", "config", "configuration", "frame", "image"}


@dataclass(frozen=True)
class Row:
    """One line of a table, with all its `cells` by heading.

    `fault` says why they cannot be trusted.
    """

    line: int
    name: str
    energy: str
    fault: str = ""
    cells: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class EnergyTable:
    """The rows, how to read their energies, and the heading above their structures' names."""

    rows: list[Row]
    key: EnergyKey
    decimal: str | None
    names_heading: str = ""


def read_table(path: Path, options: DataSource) -> EnergyTable | None:
    """The table in a text file or a workbook, or None if the file has no column of energies."""
    if detect(path) is not Format.SPREADSHEET:
        return _find_table(list(split_rows(read_text(path))), path, options)
    sheets = read_sheets(path)
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise InputError(f"has no sheet {options.sheet!r}; its sheets are: {', '.join(sheets)}")
        sheets = {options.sheet: sheets[options.sheet]}
    tables, faults = {}, []
    for name, rows in sheets.items():
        try:
            tables[name] = _find_table([rows], path, options)
        except InputError as error:
            faults.append(f"sheet {name!r} {error}" if len(sheets) > 1 else str(error))
    found = {name: table for name, table in tables.items() if table and table.rows}
    if len(found) > 1:
        raise InputError(f"has energies on several sheets ({', '.join(found)}): set `sheet`")
    if not found:
        raise InputError(faults[0] if faults else "the workbook has no column of energies")
    return found.popitem()[1]


def _find_table(
    splittings: list[list[Cells]], path: Path, options: DataSource
) -> EnergyTable | None:
    for is_header, rows in product((_heads_numbers, _names_energy), splittings):
        for at, (_, cells) in enumerate(rows[:_HEADER_SEARCH_ROWS]):
            below = [row for _, row in rows[at + 1 : at + _HEADER_SEARCH_ROWS]]
            if is_header(cells, below, options):
                table = _table(cells, rows[at + 1 :], path.parent, options)
                _check_title(" ".join(" ".join(row) for _, row in rows[:at]), table.key, options)
                return table
    for rows in splittings:
        rows = [row for row in rows if len(row[1]) > 1]
        pairs = rows and all(len(cells) == 2 for _, cells in rows) and is_number(rows[0][1][1])
        if pairs and any(located(path.parent, cells[0]) for _, cells in rows):
            return _table(["file", options.energy_key or "energy"], rows, path.parent, options)
    return None


def is_count(heading: str) -> bool:
    """Whether a column counts the atoms of each structure."""
    return (
        re.fullmatch("(n|num|number|no)(of)?atoms?|atoms|nat", "".join(words(heading))) is not None
    )


def split_rows(text: str) -> Iterator[list[Cells]]:
    """The rows under each possible delimiter. Commas come late, since they may be decimal."""
    for delimiter in "\t;|,":
        if delimiter in text:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
            except csv.Error:
                continue
            yield [row for row in rows if any(row[1])]
    lines = enumerate(text.split("\n"), start=1)
    yield [(number, line.lstrip("# ").split()) for number, line in lines if line.strip("# \t")]


def _names_energy(cells: list[str], below: list[list[str]], options: DataSource) -> bool:
    """Whether a row names a total energy, as a header does even if no value can be read."""
    return len(cells) > 1 and any(map(is_total_energy, cells))


def _heads_numbers(cells: list[str], below: list[list[str]], options: DataSource) -> bool:
    """Whether a row is a header and not a title: it has other columns, and numbers beneath."""
    if len(cells) < 2 or any(map(is_number, cells)) or not below:
        return False
    if any(map(is_total_energy, below[0])):
        return False
    if sum(map(bool, cells)) < 2 and cells[0]:
        return False
    wanted = words(options.energy_key or "")
    named = [
        at
        for at, cell in enumerate(cells)
        if is_total_energy(cell) or "energ" in cell.lower() or (wanted and words(cell) == wanted)
    ]
    return bool(named) and any(
        at < len(row) and is_number(row[at]) for at in named for row in below
    )


def _table(header: list[str], body: list[Cells], folder: Path, options: DataSource) -> EnergyTable:
    while not header[-1]:
        header = header[:-1]
    body = [row for row in body if row[1][: len(header)] != header and row[1][0][:1] != "#"]
    key = find_energy_key(header, options)
    if body and (units := _units(body[0][1], header.index(key.name))):
        header = [f"{name} ({units})" if name == key.name else name for name in header]
        chosen = options.model_copy(update={"energy_key": f"{key.name} ({units})"})
        key, body = find_energy_key(header, chosen), body[1:]
    energies = header.index(key.name)
    names = _structure_column(header, body, energies, folder, options)
    rows = []
    for line, cells in body:
        fault = ""
        if any(cells[len(header) :]):
            fault = (
                f"line {line} has {len(cells)} cells under {len(header)} headings. If it has a "
                "decimal comma, quote the number or separate the columns with semicolons"
            )
        cells = cells + [""] * len(header)
        named = dict(zip(header, cells, strict=False))
        rows.append(Row(line, cells[names], cells[energies], fault, named))
    return EnergyTable(rows, key, decimal_mark(row.energy for row in rows), header[names])


def _check_title(title: str, key: EnergyKey, options: DataSource) -> None:
    """Refuse a table whose title names another unit than eV per cell, unless one is given."""
    said = unit_words(title)
    other = [word for word in said if EV_PER_UNIT.get(word, 1) != 1 or word in ("kj", "kcal")]
    if other and options.unit is None and EV_PER_UNIT.keys().isdisjoint(unit_words(key.name)):
        raise InputError(
            f"its title mentions {other[0]}, but the heading {key.name!r} has no unit: set `unit`"
        )
    if "per atom" in " ".join(said) and options.per_atom is None and not names_unit(key.name):
        raise InputError(
            f"its title says per atom, but the heading {key.name!r} does not: set per_atom"
        )


def _units(cells: list[str], column: int) -> str:
    """What a row of units beneath the header says of a column, such as "meV/atom"."""
    text = "".join(cells[column : column + 1])
    known = words(text) and QUALIFIERS.issuperset(words(text))
    return (
        text
        if known
        or (names_unit(text) and not re.match(r"[-−+]?[\d.]", text))
        or re.fullmatch(r"[(\[]\D+", text)
        else ""
    )


def _structure_column(
    header: list[str], body: list[Cells], energies: int, folder: Path, options: DataSource
) -> int:
    if options.structure_key is not None:
        found = [
            at for at, name in enumerate(header) if words(name) == words(options.structure_key)
        ]
        if not found:
            raise InputError(
                f"has no structure_key {options.structure_key!r}; "
                f"its columns are: {', '.join(header)}"
            )
        return found[0]

    def merit(at: int) -> tuple[bool, ...]:
        values = [cells[at] for _, cells in body[:_HEADER_SEARCH_ROWS] if at < len(cells)]
        if options.structures:
            whole = all(re.fullmatch(r"\d+([.,]0+)?", value) for value in values)
            numbers = whole and not is_count(header[at])
            named = not (_NUMBER_WORDS | _FILE_WORDS).isdisjoint(words(header[at]))
            return numbers and len(set(values)) == len(values), numbers, named
        exists = any(located(folder, value) for value in values)
        return exists, not _FILE_WORDS.isdisjoint(words(header[at]))

    return max((at for at in range(len(header)) if at != energies), key=merit)
