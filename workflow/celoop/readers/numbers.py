"""Numbers as people, spreadsheets and Fortran write them."""

import re
import unicodedata
from collections.abc import Iterable

from celoop.support.errors import InputError

_SPACES = re.compile(r"[\s'’]")
_DASHES = str.maketrans("−–", "--")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,])\d{3})(?:\1\d{3})*")
_COMMA_DECIMAL = re.compile(r'(?<![^\s"=])([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)(?![^\s"(])')


def parse_number(text: str, decimal: str | None = None) -> float:
    """A number with a decimal point or comma. `decimal` is the mark that its neighbours use."""
    word = _SPACES.sub("", unicodedata.normalize("NFKC", text)).translate(_DASHES)
    grouped = _GROUPED.fullmatch(word)
    if grouped and decimal not in (None, grouped[1]):
        raise InputError(
            f"{text!r} is ambiguous: other rows use {decimal!r} as the decimal mark, so "
            f"{grouped[1]!r} may separate thousands. Write it with {decimal!r} alone"
        )
    if "," in word and "." in word:
        whole, _, fraction = word.rpartition(max(",.", key=word.rfind))
        if _GROUPED.fullmatch(whole):
            word = re.sub("[.,]", "", whole) + "." + fraction
    try:
        return float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", word.replace(",", ".")))
    except ValueError:
        raise InputError(f"{text!r} is not a number") from None


def is_number(text: str) -> bool:
    """Whether `parse_number` can read the text."""
    try:
        parse_number(text)
    except InputError:
        return False
    return True


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of a column, judged by the values that cannot be grouped thousands."""
    marks = [
        max(",.", key=text.rfind)
        for text in texts
        if re.search("[.,]", text) and is_number(text) and not _GROUPED.fullmatch(text.strip())
    ]
    return max(".,", key=marks.count) if marks else None


def with_decimal_points(text: str) -> str:
    """The text of a structure file with plain minus signs and decimal points."""
    return _COMMA_DECIMAL.sub(r"\1.\2", text.replace("−", "-").replace("\xa0", " "))


def leading_numbers(line: str) -> list[float]:
    """The numbers with which a line starts."""
    numbers = []
    for word in line.split():
        if not is_number(word):
            break
        numbers.append(parse_number(word))
    return numbers
