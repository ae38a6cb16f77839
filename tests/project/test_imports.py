"""Imports point one way, and the product stands without its peers."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import celoop
from celoop.moved import MOVED

PACKAGE = Path(celoop.__file__).parent
LAYERS = [
    "cli",
    "executors",
    "stages",
    "report",
    "campaign",
    "modelling",
    "phases",
    "ground_states",
    "sampling",
    "calculators",
    "readers",
    "expansion",
    "analysis",
    "clusters",
    "regression",
    "lattice",
    "support",
]

# Inside a package, each row imports only the rows below it and its own members.
INNER_LAYERS = {
    "campaign": [
        ["observing"],
        ["retired", "lattice_source", "predicting"],
        ["run", "comparison"],
        ["proposals"],
        ["checks"],
        ["convergence"],
        ["validity"],
        ["ledger"],
        ["cost"],
        ["history", "usage"],
        ["project"],
        ["config"],
    ],
    "lattice": [
        ["mapping"],
        ["charges", "exclusions"],
        ["enumeration"],
        ["compositions"],
        ["atoms", "ordering"],
        ["canonical", "scale", "spins"],
        ["supercell"],
        ["lattice"],
        ["piece_symmetry"],
        ["conversion", "vacuum"],
        ["errors", "hermite", "species", "symmetry"],
    ],
}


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
                assert layer == "executors" or path == PACKAGE / "cli/run.py", f"{path}: {name}"
            if top == "celoop":
                assert rest.split(".")[0] in {*below, layer, "__version__"}, f"{path}: {name}"


@pytest.mark.parametrize("package", INNER_LAYERS)
def test_imports_point_down_inside(package):
    depth = {name: row for row, names in enumerate(INNER_LAYERS[package]) for name in names}
    for path in (PACKAGE / package).rglob("[!_]*.py"):
        part = path.relative_to(PACKAGE / package).parts[0].removesuffix(".py")
        assert part in depth, f"{path} has no layer"
        for name in imports(path):
            if name.startswith(f"celoop.{package}."):
                assert depth[name.split(".")[2]] >= depth[part], f"{path}: {name}"


def import_circle(package):
    """Some modules that import each other, for types alone or inside functions too, or None."""
    paths = {
        ".".join((package.name, *path.relative_to(package).with_suffix("").parts)): path
        for path in package.rglob("[!_]*.py")
    }
    graph = {
        module: {m for name in imports(path) for m in (name, name.rpartition(".")[0]) if m in paths}
        for module, path in paths.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other(tmp_path):
    assert import_circle(PACKAGE) is None
    (tmp_path / "a.py").write_text(f"from {tmp_path.name} import b")
    (tmp_path / "b.py").write_text(f"if TYPE_CHECKING:\n    from {tmp_path.name}.a import A")
    assert len(import_circle(tmp_path)) == 3


def test_the_project_uses_no_old_path():
    root = Path(__file__).resolve().parents[2]
    for folder in (PACKAGE, root / "scripts", root / "benchmarks"):
        for path in folder.rglob("*.py"):
            for name in imports(path):
                own = name.removeprefix("celoop.")
                module, _, member = own.rpartition(".")
                if own != name and not (PACKAGE / f"{own.replace('.', '/')}.py").exists():
                    assert not {module, f"{module}:{member}"} & set(MOVED), f"{path}: {name}"


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("celoop.cli.main", {"numpy", "pydantic", "snakemake"}),
        ("celoop.campaign.run.status", {"pymatgen", "numba", "scipy", "sklearn", "atomate2"}),
        ("celoop.stages.parse", {"atomate2", "sklearn", "matplotlib"}),
    ],
)
def test_light_modules_stay_light(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(loaded.stdout.split())
