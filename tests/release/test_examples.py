"""The Python examples of the released manuals still run, and still pass their own assertions."""

import doctest
import re
import runpy
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def in_todays_manual(example):
    """Whether the example stands unchanged in the manual, whose own tests then run it."""
    page = "api.md" if example.suffix == ".doctest" else f"{example.stem}.md"
    pages = (path.read_text("utf-8") for path in (HERE.parents[1] / "docs").glob(page))
    blocks = re.findall(r"^```py(?:thon|con)\n(.*?)^```", "".join(pages), re.M | re.S)
    return example.read_text("utf-8") in (*blocks, "\n".join(blocks))


@pytest.mark.parametrize(
    "page", ["fitting", "loop", "mapping", "method", "python", "report", "sampling"]
)
def test_released_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / "examples" / f"{page}.txt"), run_name="__main__")


@pytest.mark.parametrize("example", sorted(HERE.glob("examples_0_2/*")), ids=lambda path: path.name)
def test_example_of_the_second_release_runs(example, tmp_path, monkeypatch):
    if in_todays_manual(example):
        return
    shutil.copytree(HERE / "projects/finished", tmp_path / "my-project")
    monkeypatch.chdir(tmp_path)
    parser, text = doctest.DocTestParser(), example.read_text("utf-8")
    if example.suffix == ".txt":
        runpy.run_path(str(example), run_name="__main__")
    elif example.stem == "phase_diagram":  # Its calls are promised, and not its sampled digits.
        exec(doctest.script_from_examples(text), {})
    else:
        runner = doctest.DocTestRunner(verbose=False)
        failed, tried = runner.run(parser.get_doctest(text, {}, example.stem, None, 0))
        assert tried and not failed
