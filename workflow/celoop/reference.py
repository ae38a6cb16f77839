"""The API reference, generated from the docstrings of the public interface."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from textwrap import dedent
from typing import Any

from pydantic import BaseModel

import celoop

# Each part of the page lists names with their public methods and properties. A name with a module
# is a kind of result, which users are given and never import.
CONTENTS = {
    "Lattices and structures": {
        "Lattice": "elements all_species n_sites volume build from_structure to_structure",
        "Ordering": "formula counts amounts n_atoms charge key to_structure",
        "enumerate_structures": "",
        "map_structure": "",
        "lattice.mapping.structure:Mapping": "",
        "MappingSettings": "",
    },
    "Models": {
        "fit_expansion": "",
        "ClusterSpace": "orders diameters multiplicities labels orbit_index hierarchy "
        "ordering features feature_matrix",
        "ClusterExpansion": "n_terms ecis dielectric_constant exclusions "
        "at predict predict_many standard_errors doubts eci_table save load",
        "expansion.ecis:Eci": "",
        "expansion.uncertainty:Uncertainty": "std draw",
        "Validity": "",
        "Exclusions": "learn",
    },
    "Projects and fits": {
        "Project": "config lattice space assessed_iterations iteration",
        "campaign.project:IterationFiles": "features fit",
        "calculators.store:Store": "ids result",
        "calculators.store:Result": "",
        "Dataset": "atoms from_structures load subset",
        "fit_model": "",
        "fit_fixed": "",
        "FitSettings": "",
        "Fit": "n_terms load",
    },
    "Estimators": {
        "L0L2": "fit predict",
        "Lasso": "fit predict",
        "Ridge": "fit predict",
        "L0L1": "fit predict",
    },
    "Hulls and voltages": {
        "Hull": "formation_energies decomposition distance",
        "compare_ground_states": "",
        "voltage_profile": "",
        "analysis.voltage:VoltageProfile": "equilibrium_voltages",
    },
    "Monte Carlo and phase diagrams": {
        "MonteCarlo": "temperature chemical_potentials phis energy grand_energy ordering structure "
        "n_mobile acceptance_ratio run sample anneal free_energy_derivatives",
        "sampling.montecarlo:Trace": "",
        "ParallelTempering": "exchange_ratios run",
        "phase_diagram": "",
        "phases.diagram:PhaseDiagram": "table save",
        "plot_phases": "",
    },
    "Observables": {
        "orderings_in": "",
        "warren_cowley": "",
        "sampling.observables.short_range_order:Shell": "",
        "channels": "",
        "sampling.observables.tetrahedra:Channels": "",
        "diffuse_scattering": "",
        "sampling.observables.diffuse:DiffuseMap": "",
    },
    "Errors": {"InputError": "", "MappingError": ""},
}

_INTRODUCTION = """\
# API reference

This page defines celoop's public Python interface. Import its names from `celoop` itself. Those
marked as results are only ever returned, and need no import. Every other module, name and attribute
is internal, and so is a parameter that says so. What a release has offered keeps working all the
same, so a program that was written for 0.1.0 needs no change.

A structure may be given as a pymatgen `Structure`, as ASE `Atoms` or as an `Ordering`.
Lengths are in Å, energies in eV and temperatures in K. Keys of the config are in the
[config reference](config.md).

The page is generated from the docstrings by `make docs`. The tests run every example, in a folder
where `my-project` is a finished Cu-Au project.
"""
_HEADING = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.M)


@dataclass(frozen=True)
class Documented:
    """A public function, class or method, with the names of its public members."""

    name: str
    target: Any
    members: tuple[str, ...] = ()
    is_result: bool = False

    @cached_property
    def parts(self) -> dict[str, str]:
        """The sections of the docstring by their headings. The text before them is under ""."""
        text, *rest = _HEADING.split(inspect.cleandoc(self.target.__doc__ or ""))
        bodies = [dedent(body).strip() for body in rest[1::2]]
        return {"": text.strip(), **dict(zip(rest[::2], bodies, strict=True))}

    def rows(self, heading: str) -> dict[str, str]:
        """The `name: text` items of a section."""
        items = re.findall(r"^(\S+): (.*(?:\n .*)*)", self.parts.get(heading, ""), re.M)
        return {name: " ".join(text.split()) for name, text in items}

    @property
    def methods(self) -> list["Documented"]:
        """The members that are called."""
        found = {name: getattr(self.target, name) for name in self.members}
        return [Documented(f"{self.name}.{name}", f) for name, f in found.items() if callable(f)]

    @property
    def attributes(self) -> dict[str, str]:
        """What the docstring lists as attributes, and then the members that are properties."""
        found = {name: getattr(self.target, name) for name in self.members}
        texts = {name: inspect.getdoc(p) or "" for name, p in found.items() if not callable(p)}
        return self.rows("Attributes") | {name: " ".join(t.split()) for name, t in texts.items()}

    @property
    def parameters(self) -> list[inspect.Parameter] | None:
        """Those of a call, without their types. None for a class that users do not call."""
        if inspect.isclass(self.target):
            if "Args" not in self.parts:
                return None
            if issubclass(self.target, BaseModel):
                return [inspect.Parameter("keys", inspect.Parameter.VAR_KEYWORD)]
        found = inspect.signature(self.target).parameters.values()
        return [each.replace(annotation=each.empty) for each in found if each.name != "self"]


def documented(part: str) -> Iterator[Documented]:
    """The entries of one part of the page."""
    for place, members in CONTENTS[part].items():
        module, _, name = place.rpartition(":")
        target = resolve_name(f"celoop.{place}") if module else getattr(celoop, name)
        yield Documented(name, target, tuple(members.split()), is_result=bool(module))


def reference() -> str:
    """The page, in Markdown."""
    index, blocks = {}, []
    for part in CONTENTS:
        entries = list(documented(part))
        names = [entry.name for entry in entries if not entry.is_result]
        index[part] = ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
        blocks.append(f"## {part}")
        for entry in entries:
            blocks += _blocks(entry, "###")
    return "\n\n".join([_INTRODUCTION.strip(), _table("Part", "Names", index), *blocks]) + "\n"


def _blocks(entry: Documented, level: str) -> Iterator[str]:
    yield f"{level} `{entry.name}`" + " (result)" * entry.is_result
    if entry.parameters is not None:
        yield f"```text\n{_call(entry.name, entry.parameters)}\n```"
    yield entry.parts[""]
    for column, rows in (("Parameter", entry.rows("Args")), ("Attribute", entry.attributes)):
        if rows:
            yield _table(column, "Meaning", {f"`{name}`": text for name, text in rows.items()})
    if "Returns" in entry.parts:
        yield f"**Returns:** {entry.parts['Returns']}"
    for error, when in entry.rows("Raises").items():
        yield f"**Raises `{error}`:** {when}"
    if "Example" in entry.parts:
        yield f"```pycon\n{entry.parts['Example']}\n```"
    for method in entry.methods:
        yield from _blocks(method, level + "#")


def _call(name: str, parameters: list[inspect.Parameter]) -> str:
    """The signature, in lines that fit a page."""
    lines = [f"{name}("]
    signature = re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(parameters)))
    for word in re.split("(?<=,) (?=[a-zA-Z*])", signature[1:]):
        if len(lines[-1] + word) > 80:
            lines.append("   ")
        lines[-1] += word if lines[-1].endswith("(") else f" {word}"
    return "\n".join(lines)


def _table(first: str, second: str, rows: dict[str, str]) -> str:
    lines = [f"| {name} | {text} |" for name, text in rows.items()]
    return "\n".join([f"| {first} | {second} |", "|---|---|", *lines])


if __name__ == "__main__":
    print(reference(), end="")
