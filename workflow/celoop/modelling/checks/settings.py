"""The `checks` section of the config."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from celoop.support.settings import Section


def _as_text(value: Any) -> Any:
    # YAML reads an id or a folder name made of digits as a number.
    return str(value) if isinstance(value, int) else value


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]


class VoltageCheck(Section):
    """The average voltages between structures of one host that hold more and more of an ion."""

    name: Text | None = Field(default=None, description="The title. Default: the formula.")
    ion: str = Field(default="Li", description="The element that is inserted.")
    host: str = Field(description="The formula unit without the ion, such as Mn2O4.")
    metal_energy_ev: float = Field(
        description="The energy per atom of the ion's metal, computed with the same settings."
    )
    structures: list[Text] = Field(
        default_factory=list,
        description="Ledger ids, sources, globs of sources, or structure files. The lowest at "
        "each ion content is used. Default: every accepted structure of the host's composition.",
    )
    framework: Text | None = Field(
        default=None,
        description="An id, source or structure file. Only structures with its arrangement of "
        "the host's atoms are used.",
    )


class DifferenceCheck(Section):
    """The energy of one structure minus that of another of the same composition."""

    name: Text | None = Field(default=None, description="The title. Default: the two names.")
    first: Text = Field(description="A ledger id, a source or a structure file.")
    second: Text = Field(description="The structure whose energy is subtracted.")
    per: str = Field(
        default="cell",
        description="`cell` (that of the first structure), `atom`, or an element such as Li.",
    )


class CheckSettings(Section):
    """Physics that a model should reproduce. Ground states are always checked."""

    voltages: list[VoltageCheck] = Field(default_factory=list, description="Voltage profiles.")
    differences: list[DifferenceCheck] = Field(
        default_factory=list,
        description="Energy differences, such as Li on a tetrahedral and an octahedral site.",
    )
