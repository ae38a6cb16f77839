import unicodedata

import pytest

from celoop.readers.numbers import parse_number
from celoop.readers.reading import read_data
from celoop.readers.settings import DataSource
from helpers.data_files import alloy, assert_same, outcar, write, write_entries


@pytest.fixture
def read(tmp_path):
    write(tmp_path / "runs/é 1.cif", alloy(1).to(fmt="cif"))
    write(tmp_path / "runs/b", alloy(2).to(fmt="poscar"))

    def saved_and_read(text, encoding="utf-8", path="runs/table.csv", **options):
        (tmp_path / "runs/table.csv").write_bytes(text.encode(encoding))
        return list(read_data([DataSource(path=path, **options)], tmp_path))

    return saved_and_read


TABLES = [
    "file,energy\né 1.cif,-1234.5\nb,-2.25\n",
    "Energies of Cu, Au\r\n\r\nFILE;Energy (eV)\r\n;\r\né 1.cif;-1.234,5\r\n\r\nb;-2,25\r\n",
    "sep=;\nStructure; Total Energy ;\né 1.cif; -1 234,5;\nb; -2,25;\n",
    'note,E,path\n"x, y","-1,234.5",é 1.cif\n,"-2.25",.\\b\n',
    "id\tposcar\tformation_energy\tfinal_energy\n1\té 1.cif\t9\t-.12345D+04\n2\tb\t9\t-2,25\n",
    "file,energy_per_atom\né 1.cif,-308.625\nb,-0.5625\n",
    "file,energy\n,meV/atom\né 1.cif,-308625\nb,-562.5\n",
    "é 1.cif,-1234.5\nb,-2.25\n",
]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", TABLES)
def test_a_table_reads_the_same_however_it_was_saved(read, text, encoding):
    records = read(text, encoding)
    assert [record.energy_ev for record in records] == pytest.approx([-1234.5, -2.25])
    assert [record.formula for record in records] == ["Cu3 Au1", "Cu2 Au2"]


def test_accents_match_in_either_unicode_form(read):
    assert read(unicodedata.normalize("NFD", TABLES[0]))[0].status == "accepted"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,energy\nb,-2,25\n", "decimal comma"),
        ("file;energy\nb;-1.234\nb;-2,25\n", "ambiguous"),
        ("file,total_energy,final_energy\nb,1,2\n", "choose one with energy_key"),
        ("file,formation_energy\nb,1\n", "set energy_key to formation_energy"),
        ("file,energy (kJ/mol)\nb,1\n", "energy_key"),
        ("file,energy\nc,1\n", "no file 'c'"),
        ("file,energy\nb,n/a\n", "'n/a' is not a number"),
        ("file,energy\nb,inf\n", "not finite"),
        (",energy\n0,1\n", "`structures`"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(read, text, cause):
    record = read(text)[0]
    assert record.status == "failed" and record.energy_ev is None and cause in record.reason


def test_a_search_counts_listed_files_once_and_unlisted_ones_too(read):
    listed, unlisted = sorted(read("file,energy\nb,-2\n", path="runs"), key=lambda r: r.status)
    assert (listed.source, listed.energy_ev) == ("runs/table.csv#b", -2)
    assert (unlisted.source, unlisted.status) == ("runs/é 1.cif", "rejected")


def test_a_row_does_not_vouch_for_an_unconverged_run(read, tmp_path):
    write(tmp_path / "runs/c/OUTCAR", outcar(alloy(1), -3, relaxed=False))
    assert "unconverged" in read("folder,energy\nc,-3\n")[0].reason


def test_rows_can_number_the_structures_of_one_file(read, tmp_path):
    write_entries(tmp_path / "all.json", [(alloy(n), 0) for n in range(3)])
    found, beyond = read(",energy\n2,-7\n3,-8\n", structures="all.json")
    assert found.energy_ev == -7 and "0 to 2" in beyond.reason
    assert_same(found.crystal, alloy(2))


def test_numbers():
    texts = ["−1.5", "-1,5", "-.15D+01", "-15e-1", " -1.50 "]
    assert [parse_number(text) for text in texts] == [-1.5] * len(texts)
