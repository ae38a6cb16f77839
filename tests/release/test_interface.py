"""Every module, function, class, method and parameter of 0.1.0, and of 0.2.0's API, still works."""

import subprocess
import sys
from functools import reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from celoop.reference import CONTENTS, documented
from release.interface import parameters


def released(file="interface.txt"):
    modules, members = {}, {}
    for line in Path(__file__).with_name(file).read_text().splitlines():
        name, *words = line.split()
        if line.startswith(" "):
            members[name] = words
        else:
            members = modules.setdefault(name, {})
    return modules


def positional(words):
    return [word.rstrip("=") for word in words[: [*words, "*"].index("*")]]


def assert_still_binds(found, then, place):
    now = parameters(found)
    assert positional(now)[: len(positional(then))] == positional(then), place
    assert {w.rstrip("=") for w in then} - {"*"} <= {w.rstrip("=") for w in now}, place
    assert {w for w in now if not w.endswith(("=", "*"))} <= set(then), place


@pytest.mark.parametrize("package", sorted({name.split(".")[1] for name in released()}))
def test_released_calls_still_bind(package):
    for module, names in released().items():
        if module.split(".")[1] != package:
            continue
        if "chgnet" in module and not find_spec("chgnet"):
            continue
        loaded = import_module(module)
        for name, then in names.items():
            found = reduce(getattr, name.split("."), loaded)
            if then:
                assert_still_binds(found, then, f"{module}.{name}")


def test_the_constants_of_the_first_release_are_still_there():
    for line in Path(__file__).with_name("constants.txt").read_text().splitlines():
        module, *names = line.split()
        assert [name for name in names if not hasattr(import_module(module), name)] == [], module


def test_the_api_of_the_second_release_is_still_documented_and_binds():
    entries = {entry.name: entry for part in CONTENTS for entry in documented(part)}
    for module, names in released("interface_0_2.txt").items():
        for name, then in names.items():
            owner, _, member = name.partition(".")
            entry = entries[owner]
            assert getattr(import_module(module), owner) is entry.target
            assert not member or member in (*entry.members, *entry.attributes), name
            if then:
                assert_still_binds(reduce(getattr, member.split(), entry.target), then, name)


def test_every_form_of_import_reaches_a_moved_name():
    code = """
import celoop.campaign.parsing
from celoop.campaign import ending, fitting
from celoop.campaign.settings.fit import FitSettings
from celoop.lattice.mapping import *
from celoop.regression.selection import Candidate, Trial
from celoop.stages import fit, parse
assert celoop.campaign.parsing.parse is parse.parse and fitting.fit is fit.fit
assert Candidate is Trial and map_structure and ending.Outcome and FitSettings()
assert not hasattr(fitting, "nothing")
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_moved_module_still_runs():
    command = [sys.executable, "-m", "celoop.campaign.reference"]
    assert "`lattice`" in subprocess.check_output(command, text=True)
