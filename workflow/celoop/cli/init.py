"""`celoop init`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from celoop.cli.bundled import DEFAULT_EXAMPLE, examples
from celoop.support.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The project folder to make.")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of: {', '.join(examples())}.")
    ] = DEFAULT_EXAMPLE,
) -> None:
    """Make a project folder from an example."""
    source = examples().get(example.lower())
    if source is None:
        raise InputError(f"There is no example {example!r}. Choose from {', '.join(examples())}.")
    files = [Path("config", "config.yaml")]
    if example.lower() != DEFAULT_EXAMPLE:
        found = (path for path in source.rglob("*") if path.is_file())
        files = [path.relative_to(source) for path in found if "__pycache__" not in path.parts]
    for file in files:
        if (folder / file).exists():
            raise InputError(f"{folder / file} exists already, and is left as it is.")
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / file, folder / file)
    print(f"Edit {folder / 'config/config.yaml'}, then: celoop run {shlex.quote(str(folder))}")
