"""What an elevation file says, before units and coordinate systems are applied."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from ...arrays import Floats
from ...errors import MissionError
from ..document import parse_number

US_FOOT = 1200 / 3937
_UNITS = {
    r"m|met(er|re)s?": 1.0,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"dm|decimet(er|re)s?": 0.1,
    r"us ?(survey )?(ft|foot|feet)|(ft|foot|feet) ?us|survey (foot|feet)": US_FOOT,
    r"(international )?(ft|foot|feet)": 0.3048,
}
# As GDAL, GRASS, R, spreadsheets and C libraries print a missing number.
_MISSING = re.compile(r"|\*|na|null|#?n/a|[+-]?(nan(\(ind\))?|inf|1\.#(qnan|ind|inf)0*)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class HeightFile:
    """`values` has the south row first. `pixel` is None where the file has no scale."""

    values: Floats
    pixel: tuple[float, float] | None = None
    origin: tuple[float, float] = (0.0, 0.0)
    # As text: WKT, the older ESRI form, or a code.
    crs: str | None = None
    unit: str | None = None


def metres_per(unit: str) -> float | None:
    """The unit may have more words after it, as in 'metres above sea level'."""
    words = " ".join(re.findall(r"[a-z]+", unit.lower()))
    return next((metres for spelling, metres in _UNITS.items() if re.match(rf"({spelling})\b", words)), None)


def height_in(word: str) -> float | None:
    """NaN for a missing number, and None for anything else that is not one. A comma is the decimal mark."""
    number = parse_number(word.replace(",", "."))
    return math.nan if number is None and _MISSING.fullmatch(word) else number


def heights_in(path: Path, line: int, words: list[str]) -> list[float]:
    numbers = [number for number in map(height_in, words) if number is not None]
    if len(numbers) < len(words):
        word = next(word for word in words if height_in(word) is None)
        raise MissionError(f"{path}:{line}: '{word[:40]}' is not a number")
    return numbers


def check_commas(path: Path, rows: list[tuple[int, list[str]]], may_group: bool) -> None:
    """Refuses commas that may not be decimal marks. With `may_group`, the writer may have grouped thousands."""
    commas = [(line, word) for line, words in rows for word in words if "," in word]
    if commas and (
        any("." in word and "#" not in word for _, words in rows for word in words)
        or (may_group and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", word) for _, word in commas))
    ):
        line, word = commas[0]
        raise MissionError(
            f"{path}:{line}: the comma in '{word[:40]}' may mark decimals or thousands; "
            "write decimals with a point, and do not group digits"
        )
