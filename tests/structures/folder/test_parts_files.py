import shutil
from dataclasses import replace

import pytest
from reading_back import contents, rows_of

import bridgeopt
from bridgeopt import InputError
from bridgeopt.cli.program_text import describe_parts
from bridgeopt.structures.folder import writing as parts_files
from bridgeopt.structures.report.parts_findings import folders

FOLDERS = ["owner-b_NUL", "owner-b_nul-2", "owner-unknown"]


def test_each_part_has_a_safe_folder_and_the_summary_joins_them(by_parts, filed):
    folder, rows = by_parts.folder, rows_of(by_parts.folder / "parts.csv")
    assert sorted(path.name for path in folder.iterdir() if path.is_dir()) == FOLDERS
    assert [(row["part"], row["folder"]) for row in rows] == list(
        zip(by_parts.parts.programs, FOLDERS, strict=True)
    )
    assert [row["forecast_poor_share"] for row in rows] == ["0.06", "0.025", "0.06"]
    assert [row["targets_met"] for row in rows] == ["0", "1", "0"]
    assert contents(folder / FOLDERS[0]).keys() == contents(filed.folder).keys()
    for name in ("work_plan.csv", "work_done.csv"):
        joined = [row for part in FOLDERS for row in rows_of(folder / part / name)]
        assert rows_of(folder / name) == joined


def test_a_state_is_named_by_its_letters(by_parts, filed):
    parts = replace(by_parts.parts, by="state", programs={"04": filed.program})
    assert folders(parts) == ["state-AZ"]


def test_a_foreign_file_or_an_input_in_any_part_stops_all_writing(by_parts, tmp_path):
    shutil.copytree(by_parts.folder, tmp_path, dirs_exist_ok=True)
    parts_files.check_parts_outputs(tmp_path, [], "Owner")
    with pytest.raises(InputError, match="is an input"):
        parts_files.check_parts_outputs(
            tmp_path, [tmp_path / FOLDERS[1] / "work_plan.csv"], "Owner"
        )
    (tmp_path / FOLDERS[2] / "structures.csv").write_text("my own notes")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="did not write it"):
        bridgeopt.write_parts(by_parts.parts, tmp_path, units="metric")
    assert contents(tmp_path) == before


def test_a_failure_after_the_parts_are_written_leaves_nothing(by_parts, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(parts_files, "_write_report", full_disk)
    one = replace(by_parts.parts, programs={"": by_parts.parts.programs[""]})
    with pytest.raises(InputError, match="No space left"):
        bridgeopt.write_parts(one, tmp_path / "new")
    assert list(tmp_path.iterdir()) == []


def test_a_part_that_fails_its_check_is_named_on_the_first_screen(by_parts, capsys):
    programs = dict(by_parts.parts.programs)
    programs["b/nul"] = replace(programs["b/nul"], is_consistent=False)
    describe_parts(replace(by_parts.parts, programs=programs))
    text = " ".join(capsys.readouterr().out.split())
    assert "CHECK FAILED: These parts fail their own checks; open their reports: b/nul." in text
    assert "add up to $303M (standard error $3.46M), which DOES NOT AGREE" in text


def test_the_terminal_lists_the_parts(by_parts, capsys):
    describe_parts(by_parts.parts)
    text = " ".join(capsys.readouterr().out.split())
    assert "b/nul $4.00M $4.00M 55.0% 45.0% 4.0% 2.5%" in text
    assert "could save more than 3.3%" in text
    assert text.count("rates are borrowed") == 1 and "open these parts: b/nul." in text
