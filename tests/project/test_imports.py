"""Imports point one way, and the product stands without its peers."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import celoop

PACKAGE = Path(celoop.__file__).parent
LAYERS = [
    "cli",
    "report",
    "campaign",
    "analysis",
    "sampling",
    "calculators",
    "readers",
    "expansion",
    "clusters",
    "regression",
    "lattice",
    "support",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    below = ["support"] if layer == "regression" else LAYERS[LAYERS.index(layer) :]
    for path in (PACKAGE / layer).rglob("*.py"):
        for name in imports(path):
            top, _, rest = name.partition(".")
            assert top not in ("smol", "icet", "sparselm", "pickle"), f"{path} imports {name}"
            if top.startswith("snakemake"):
                assert path == PACKAGE / "cli" / "run.py", f"{path} imports {name}"
            if top == "celoop":
                assert rest.split(".")[0] in {*below, layer, "__version__"}, f"{path}: {name}"


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("celoop.cli.main", {"numpy", "pydantic", "snakemake"}),
        ("celoop.campaign.standing", {"pymatgen", "numba", "scipy", "sklearn", "atomate2"}),
        ("celoop.campaign.parsing", {"atomate2", "sklearn", "matplotlib"}),
    ],
)
def test_light_modules_stay_light(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(loaded.stdout.split())
