"""Self-contained HTML pages. All that comes from the user is escaped or travels as JSON, and is shown as text."""

import html
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..config import Mission
from ..files import write_atomically
from ..messages.task_results import Results
from .palette import MODE_COLOURS, proposition_colours
from .summary import summary_html

_ASSETS = Path(__file__).parent / "page"


def write_report(
    path: Path,
    title: str,
    figures: Mapping[str, str],
    traces: Sequence[dict[str, Any]],
    table: Sequence[Sequence[str]] = (),
) -> None:
    """`table` starts with its heading row. The page of a single run opens with the summary of its results."""
    runs = [
        trace | {"colours": proposition_colours(trace["propositions"]), "summary": None}
        for trace in traces
        if trace["steps"]
    ]
    data = json.dumps(
        {"title": title, "figures": list(figures.items()), "runs": runs, "table": table, "modes": MODE_COLOURS}
    )
    summary = traces[0]["summary"] if len(traces) == 1 and not table else ""
    page = _filled("report.html", SCRIPT=_asset("report.js"), DATA=data.replace("<", "\\u003c"), SUMMARY=summary)
    write_atomically(path, page)


def results_page(results: Results, mission: Mission) -> bytes:
    return _filled("results.html", TITLE=html.escape(mission.name), SUMMARY=summary_html(results, mission))


def _filled(template: str, **parts: str) -> bytes:
    """In one pass, since a part may hold what looks like another's mark."""
    parts["STYLE"] = _asset("report.css")
    return re.sub(r"/\*([A-Z]+)\*/", lambda mark: parts[mark[1]], _asset(template)).encode(errors="replace")


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")
