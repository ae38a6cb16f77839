import bz2
import gzip
import lzma

import pytest

from celoop.support import text
from celoop.support.errors import InputError
from celoop.support.text import read_text

TEXT = "file;energy\ncafé µ.cif;-1,5\n"


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, compress, newline):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        (tmp_path / "f").write_bytes(compress(TEXT.replace("\n", newline).encode(encoding)))
        assert read_text(tmp_path / "f") == TEXT, encoding


def test_a_stray_byte_spoils_nothing_else(tmp_path):
    (tmp_path / "f").write_bytes("café ".encode() + b"\xc5\x00 end")
    assert read_text(tmp_path / "f") == "café Å end"


def test_faults_name_the_file_and_the_cause(tmp_path, monkeypatch):
    (tmp_path / "cut.gz").write_bytes(gzip.compress(bytes(range(256)) * 9)[:-20])
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"0" * 10**5))
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10**4)
    causes = {"cut.gz": "truncated", "big.gz": "limit", "none": "no such file", "": "folder"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_text(tmp_path / name)
