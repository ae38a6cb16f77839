"""Where the Snakefile, profiles and examples are: in the wheel, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
PROFILES = ROOT / "workflow" / "profiles"
DEFAULT_EXAMPLE = "cu-ag-au"


def examples() -> dict[str, Path]:
    """Each example's folder by name. The default one is the top-level config."""
    folders = sorted((ROOT / "config" / "examples").glob("*/config/config.yaml"))
    return {DEFAULT_EXAMPLE: ROOT} | {path.parents[1].name: path.parents[1] for path in folders}
