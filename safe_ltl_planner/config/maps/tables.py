"""Text tables. The file's suffix says what separates the values."""

import csv
from pathlib import Path

from ...errors import MissionError

# The number of a line in the file, and its values.
Rows = list[tuple[int, list[str]]]
_SEPARATORS = {".tsv": "\t", ".txt": " ", ".xyz": " "}
_NAMES = {",": "commas", "\t": "tabs", " ": "spaces"}


def read_rows(path: Path, text: str) -> Rows:
    """At least one row, and all of one length. Blank lines and those that start with '# ' are left out."""
    separator = _SEPARATORS.get(path.suffix.lower(), ",")
    lines = ("" if line.startswith("# ") or line.isspace() else line.strip(" ") for line in text.split("\n"))
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows = [(reader.line_num, [value.strip() for value in values]) for values in reader if values]
    except csv.Error:
        raise MissionError(
            f"{path}:{reader.line_num}: expected values separated by {_NAMES[separator]}; "
            "a quotation mark is out of place, or a value is too long"
        ) from None
    if not rows:
        raise MissionError(f"{path}:1: the file is empty")
    first_line, first = rows[0]
    if len(first) == 1 or any(";" in value or "\t" in value for value in first):
        raise MissionError(
            f"{path}:{first_line}: expected values separated by {_NAMES[separator]}, with no title above them; "
            "save the table with commas as .csv, with tabs as .tsv, or with spaces as .txt or .xyz"
        )
    for line, values in rows:
        if len(values) != len(first):
            raise MissionError(f"{path}:{line}: this row has {len(values)} values, but the first has {len(first)}")
    return rows
