import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SOME = ("1.1", "4.2", "4.3", "table3.3")


def make(*arguments):
    command = [sys.executable, ROOT / "figures" / "make_figures.py", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def test_the_quick_mode_makes_everything_and_one_seed_gives_the_same_data(tmp_path):
    for folder, seed, names in (("all", 1, ()), ("some", 1, SOME[::-1]), ("other", 2, SOME[:1])):
        done = make(*names, "--quick", "--seed", seed, "--out", tmp_path / folder)
        assert done.returncode == 0, done.stderr
    whole, some = tables(tmp_path / "all"), tables(tmp_path / "some")
    assert set(some) == {"figure_1_1.csv", "figure_4_3.csv", "table_3_3.csv"}
    assert some.items() <= whole.items()
    assert whole["figure_1_1.csv"] != tables(tmp_path / "other")["figure_1_1.csv"]
    assert b'"4, 8, 12, 16, 20",259,432,2818' in whole["table_3_3.csv"]
    assert {"claims.csv", *(f"table_3_{number}.csv" for number in "1234")} <= set(whole)
    pictures = list((tmp_path / "all").glob("figure_*.png"))
    assert len(pictures) == 11
    assert all(picture.read_bytes().startswith(b"\x89PNG") for picture in pictures)
    assert [path.stem for path in pictures if f"{path.stem}.csv" not in whole] == ["figure_4_2"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["9.9"], "unknown name"),
        (["--docs", "--quick"], "full run"),
        (["--out", __file__], "error"),
    ],
)
def test_bad_arguments_exit_2(arguments, cause):
    done = make(*arguments)
    assert done.returncode == 2
    assert cause in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("page", ["reproduction.md", "studies.md"])
def test_the_manual_has_its_tables_and_pictures(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"<!-- generated: \S+ -->(.*?)<!-- end -->", text, re.DOTALL)
    assert blocks and all("| --- |" in block for block in blocks)
    assert all((ROOT / "docs" / path).is_file() for path in re.findall(r"\((images/\S+)\)", text))
