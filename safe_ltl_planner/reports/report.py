"""One self-contained HTML page. All that comes from the user travels as JSON, and is shown as text."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..files import write_atomically
from .palette import MODE_COLOURS, proposition_colours

_ASSETS = Path(__file__).parent / "page"


def write_report(
    path: Path,
    title: str,
    figures: Mapping[str, str],
    traces: Sequence[dict[str, Any]],
    table: Sequence[Sequence[str]] = (),
) -> None:
    """`table` starts with its heading row."""
    runs = [trace | {"colours": proposition_colours(trace["propositions"])} for trace in traces if trace["steps"]]
    data = json.dumps(
        {"title": title, "figures": list(figures.items()), "runs": runs, "table": table, "modes": MODE_COLOURS}
    )
    page, style, script = ((_ASSETS / f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js"))
    page = (
        page.replace("/*STYLE*/", style).replace("/*SCRIPT*/", script).replace("/*DATA*/", data.replace("<", "\\u003c"))
    )
    write_atomically(path, page.encode())
