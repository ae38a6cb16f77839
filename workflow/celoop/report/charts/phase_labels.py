"""Typeset the names of phases and end members, as plain text and for matplotlib."""

import re

from celoop.phases.contents import DiagramContents
from celoop.report.words import typeset

# A phase that appears in fewer of the models within the errors shows its chance. One that is absent
# is mentioned if it appears in more than the rest.
_LIKELY, _MOST_ABSENT = 0.9, 5
_STRUCTURE_TYPE = re.compile(r"([A-DL]\d+)([₀-₉]*|[a-z])")
_NAME = re.compile(r"(.*?)(\S+) \((\S+)\)(.*)")
_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def subscripted(formula: str) -> str:
    """Return Cu3Au as Cu₃Au."""
    return formula if "." in formula else typeset(formula)


def space_group_label(symbol: str) -> str:
    """Return a symbol such as Fd-3m or I4_1/amd with its overbars and subscripts, in Unicode."""
    barred = re.sub(r"-(\d)", "\\1\N{COMBINING OVERLINE}", symbol)
    return re.sub(r"_(\d)", lambda screw: typeset(screw[1]), barred)


def phase_label(name: str) -> str:
    """Return a phase's name with its formula and space group typeset in Unicode."""
    if (parts := _NAME.fullmatch(name)) is None:
        return name
    before, first, second, after = parts.groups()
    if _STRUCTURE_TYPE.fullmatch(first):
        return f"{before}{first} ({subscripted(second)}){after}"
    return f"{before}{subscripted(first)} ({space_group_label(second)}){after}"


def literal(text: str) -> str:
    """Return text that matplotlib shows as it is, and never reads as a formula."""
    return text.replace("$", r"\$")


def formula_math(formula: str) -> str:
    """Return a formula for matplotlib, with its amounts as subscripts."""
    return re.sub(r"(?<=[A-Za-z)\]])\d+(\.\d+)?", r"$_{\g<0>}$", literal(formula))


def phase_math(name: str) -> list[str]:
    """Return a phase's name for matplotlib, in the parts between which a line may break."""
    if (parts := _NAME.fullmatch(name)) is None:
        return [literal(name)]
    before, first, second, after = parts.groups()
    if _STRUCTURE_TYPE.fullmatch(first):
        head = _STRUCTURE_TYPE.sub(lambda m: m[1] + f"$_{{{m[2]}}}$" * bool(m[2]), first)
        head, tail = head.translate(_DIGITS), formula_math(second)
    else:
        head, tail = formula_math(first), "$" + re.sub(r"-(\d)", r"\\bar{\1}", second) + "$"
    return [literal(before) + head, f"({tail}){literal(after)}"]


def field_label(diagram: DiagramContents, name: str) -> list[str]:
    """Return `phase_math`, with a mark for a family, and the chance of a doubtful phase."""
    parts, chance = phase_math(name), diagram.chances.get(name, 1.0)
    parts[-1] += "†" * bool(diagram.families.get(name))
    return parts + [f"{chance:.0%}"] * (chance < _LIKELY)


def label_notes(diagram: DiagramContents, shown: list[str]) -> list[str]:
    """Return the sentences that explain the `field_label` of some phases."""
    notes = []
    for name in shown:
        if members := dict.fromkeys(diagram.families.get(name, [])):
            others = ", ".join(map(_in_line, members))
            notes.append(
                f"† {_in_line(name)} also stands for stackings that tie with it: {others}."
            )
    if any(diagram.chances.get(name, 1.0) < _LIKELY for name in shown):
        notes.append("A percentage is the chance that the phase appears, given the model's errors.")
    if absent := [
        f"{_in_line(name)}\N{NO-BREAK SPACE}{chance:.0%}"
        for name, chance in sorted(diagram.chances.items(), key=lambda item: -item[1])
        if name not in diagram.phases and chance > 1 - _LIKELY
    ]:
        listed = ", ".join(absent[:_MOST_ABSENT]) + " and others" * (len(absent) > _MOST_ABSENT)
        notes.append(f"Within the model's errors, these may appear too: {listed}.")
    return notes


def _in_line(name: str) -> str:
    return "\N{NO-BREAK SPACE}".join(phase_math(name))
