"""Output files, read with none of the product's code."""

import csv


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def sheet_text(sheet):
    return " ".join(str(value) for row in sheet.values for value in row if value is not None)
