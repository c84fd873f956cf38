"""The page of one run."""

from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec

from geomech.report.page import page
from geomech.report.words import key_rows
from geomech.results import Sketch, Solution


def run_page(solution: Solution, sketches: Iterable[Sketch]) -> str:
    model, summary = solution.model, solution.summary
    name = f"geomech.report.{model.analysis.replace('-', '_')}"
    pictures = import_module(name).pictures(solution) if find_spec(name) else ()
    return page(model.title, summary["answers"], summary["warnings"], pictures, overview=key_rows(solution))
