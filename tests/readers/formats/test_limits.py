import gzip
import io

import openpyxl
import pytest
from readers.nbi_samples import NATIVE, write, zipped

from bridgeopt.common.errors import InputError
from bridgeopt.readers import limits
from bridgeopt.readers.inventory.reading import read_inventory


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,500,000,000 bytes"):
        read_inventory(tmp_path / "huge.csv")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="10,000 bytes when unpacked"):
        read(pack(NATIVE.encode() * 100))


def test_archives_inside_archives(read):
    twice = gzip.compress(zipped({"a.csv": NATIVE}))
    assert len(read(twice)) == 3
    with pytest.raises(InputError, match="inside one another"):
        read(gzip.compress(twice))


def test_rows_and_columns(read):
    with pytest.raises(InputError, match="5,000,000 rows"):
        read(NATIVE + "\n" * limits.MAX_FILE_ROWS)
    with pytest.raises(InputError, match="2,000 columns"):
        read("id,area_m2,beta" + ",x" * 2000 + "\n")


def test_the_rows_of_several_files_are_counted_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TOTAL_ROWS", 5)
    unreadable = "no,known,headings\n1,2,3\n"
    files = [write(tmp_path, unreadable * 2, name) for name in ("a.csv", "b.csv")]
    archive = write(tmp_path, zipped({"a": unreadable * 2, "b": unreadable * 2}), "both.zip")
    for source in (files, archive):
        with pytest.raises(InputError, match="5 rows in all files together"):
            read_inventory(source)


def test_what_cannot_fit_in_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "BYTES_PER_ROW", 10**15)
    with pytest.raises(InputError, match="not enough memory"):
        read(NATIVE)


def test_a_flood_of_faults_is_refused_or_told_briefly(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BROKEN_ROWS", 2)
    with pytest.raises(InputError, match="2 rows that do not fit"):
        read(NATIVE + "a,1\n" * 3, skip_bad_rows=True)
    monkeypatch.setattr("bridgeopt.readers.inventory.rows._DESCRIBED_ROWS", 1)
    text = "id,area_m2,rating,traffic\na,1,x,\nb,1,y,\nc,1,z,\nd,1,5,-1\ne,1,5,-2\nf,1,5,-3"
    source = read(text, skip_bad_rows=True).source
    for listed in (source.skipped, source.repaired):
        assert [detail.startswith("as in") for detail in listed.detail] == [False, True, True]


def test_json_nesting_counts_no_brackets_in_text(read):
    assert len(read('[{"id": "\\"' + "[" * 99 + '", "area_m2": 1, "beta": 5}]')) == 1
    with pytest.raises(InputError, match="32 levels"):
        read("[" * 100_000)


def test_a_sheet_with_one_far_cell(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(buffer)
    with pytest.raises(InputError, match="100,000,000 cells"):
        read(buffer.getvalue())
