"""Finding the potentials in the user's own library."""

from collections.abc import Iterable
from pathlib import Path

from pymatgen.core import SETTINGS
from pymatgen.io.vasp.inputs import PotcarSingle

from celoop.calculators.settings import CalculatorSettings
from celoop.calculators.vasp.settings import VaspSettings
from celoop.support.errors import InputError
from celoop.support.text import read_text


def writes_potcar(settings: CalculatorSettings) -> bool:
    """False if the user supplies it. Folders to be run by hand need no library on this machine."""
    if settings.vasp.potcar_spec:
        return False
    return settings.kind != "manual" or bool(_library(settings.vasp))


def potcar_text(symbols: Iterable[str], settings: VaspSettings, root: Path) -> str:
    """The POTCAR for the named potentials, from a library in pymatgen's layout or in VASP's."""
    folders = _folders(settings, root)
    found = {symbol: _find(symbol, folders) for symbol in symbols}
    if missing := [symbol for symbol, path in found.items() if path is None]:
        raise InputError(
            f"No POTCAR for {', '.join(missing)} in {' or '.join(map(str, folders))}. Check "
            "calculator.vasp.potcar_folder and potcar_functional, or choose others under potcars."
        )
    return "".join(_read(path, symbol) for symbol, path in found.items() if path)


def _library(settings: VaspSettings) -> str | None:
    return settings.potcar_folder or SETTINGS.get("PMG_VASP_PSP_DIR")


def _folders(settings: VaspSettings, root: Path) -> list[Path]:
    library = _library(settings)
    if not library:
        raise InputError(
            "VASP's potentials (POTCAR files) are not found. Set calculator.vasp.potcar_folder to "
            "your library, or PMG_VASP_PSP_DIR as for pymatgen."
        )
    subfolders = PotcarSingle.functional_dir | SETTINGS.get("PMG_VASP_PSP_SUB_DIRS", {})
    folder = root / Path(library).expanduser()
    return [folder / subfolders[settings.potcar_functional], folder]


def _find(symbol: str, folders: list[Path]) -> Path | None:
    names = [f"POTCAR.{symbol}", f"{symbol}/POTCAR"]
    paths = (
        f / (name + end) for f in folders for name in names for end in ("", ".gz", ".bz2", ".xz")
    )
    return next((path for path in paths if path.is_file()), None)


def _read(path: Path, symbol: str) -> str:
    text = read_text(path)
    if symbol not in text.lstrip().partition("\n")[0].split() or "End of Dataset" not in text:
        raise InputError(f"{path}: is not a whole POTCAR of {symbol}. Restore it from VASP's set.")
    return text if text.endswith("\n") else text + "\n"
