import gzip
import io
import json
import pickle
import shutil
import tarfile

import pytest
from pymatgen.core import Structure

from celoop.readers import archives
from celoop.readers.reading import read_data
from celoop.readers.settings import DataSource
from celoop.support.errors import InputError
from helpers.data_files import alloy, outcar, write, write_entries
from helpers.lattices import fcc


@pytest.fixture
def tree(tmp_path):
    old = tmp_path / "old [1]"
    for name, energy in (("run10", -10), ("run2", -2), ("run2/static", -3)):
        write(old / name / "OUTCAR", outcar(alloy(1), energy))
        write(old / name / "CONTCAR", alloy(1).to(fmt="poscar"))
        write(old / name / "custodian.json", '[{"job": 1}]')
    write(old / "queued/POSCAR", alloy(1).to(fmt="poscar"))
    write(old / "queued/INCAR", "NSW = 0")
    write(old / "loose.txt", outcar(alloy(2), -4))
    write(old / "broken.json", "")
    write(old / "README", "The energy of run 2 is low.\nenergy, notes\n")
    write(old / "prim.json", json.dumps(fcc().as_dict()))
    write_entries(old / ".trash/entries.json", [(alloy(1), -99)])
    return old


FOUND = {"broken.json": None, "loose.txt": -4, "queued": None, "run2": -2, "run2/static": -3}
FOUND |= {"run10": -10}


def energies(records, prefix=""):
    return [(record.source.removeprefix(prefix), record.energy_ev) for record in records]


def test_a_search_finds_every_calculation_once_and_nothing_else(tree):
    (tree / "run2/loop").symlink_to(tree)
    records = read_data(["old [1]/", "old*/run*", "old*/run2/OUTCAR"], tree.parent)
    assert energies(records, "old [1]/") == list(FOUND.items())


@pytest.mark.parametrize("kind", ["gztar", "xztar", "zip"])
def test_an_archive_reads_like_its_folder(tree, kind):
    archive = shutil.make_archive(tree.parent / "saved", kind, tree)
    assert energies(read_data([archive]), archive + "/") == list(FOUND.items())


def test_an_archive_is_unpacked_within_its_folder_and_its_limit(tmp_path, monkeypatch):
    content = outcar(alloy(1), -1).encode()
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        for name in ("../up/OUTCAR", str(tmp_path / "absolute/OUTCAR")):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    assert [record.energy_ev for record in read_data(["a.tar"], tmp_path)] == [-1, -1]
    assert not (tmp_path / "absolute").exists()
    monkeypatch.setattr(archives, "MAX_BYTES", len(content))
    assert "limit" in next(read_data(["a.tar"], tmp_path)).reason


def test_a_named_file_that_is_no_data_says_why(tmp_path):
    contents = {
        "pickle": pickle.dumps([1]),
        "not a format": b"Some notes\n",
        "empty": b"",
        "holds no structures": b'{"a": 1}',
        "truncated": gzip.compress(bytes(range(256)) * 9)[:-20],
    }
    for cause, content in contents.items():
        (tmp_path / "f").write_bytes(content)
        (record,) = read_data(["f"], tmp_path)
        assert record.status == "failed" and cause in record.reason
        assert str(tmp_path) not in record.reason


@pytest.mark.parametrize(("path", "cause"), [("gone", "no such file"), ("*.db", "matches nothing")])
def test_a_path_that_is_not_there_is_an_error(tmp_path, path, cause):
    with pytest.raises(InputError, match=cause):
        list(read_data([path], tmp_path))


@pytest.mark.parametrize(
    ("name", "original", "options", "count"),
    [
        ("agpd", "original.db", {"energy_key": "mixing_energy", "per_atom": True}, 625),
        ("cunipdag", "original.csv", {"structures": "original.json.gz"}, 159),
        ("limn_of", "original.json.gz", {}, 50),
        ("lno", "original.json.gz", {}, 31),
        ("lno", "original.mson.gz", {}, 27),
        ("pdptag_slab", "original.tar.gz", {}, 266),
    ],
)
def test_originals_agree_with_their_published_entries(shared, name, original, options, count):
    folder = shared / "data" / name
    entries = json.loads(gzip.decompress((folder / "entries.json.gz").read_bytes()))
    published = set()
    for entry in entries:
        structure = Structure.from_dict(entry["structure"]).remove_oxidation_states()
        published.add((structure.formula, round(entry["energy"], 5), round(structure.volume, 2)))
    records = list(read_data([DataSource(path=original, **options)], folder))
    found = [(r.formula, round(r.energy_ev, 5), round(r.crystal.volume, 2)) for r in records]
    assert len(found) == count and set(found) <= published
