"""A finished simulation as a page, and as a report that needs no server."""

from typing import Any

from app.methods import simulated
from app.planning.results import DesignResults
from app.planning.simulations import Report
from app.resources import STATIC
from app.web import simulation_charts, simulation_tables
from app.web.formats import fixed
from app.web.simulation_tables import design_names, scenario_name
from app.web.templating import templates

_STYLES = ("vendor/pico-2.1.1/pico.min.css", "seqtrial.css")


def _excess(name: str, found: DesignResults) -> str | None:
    """A warning, if the type I error is above the design's level by more than chance."""
    design, monitoring = found.design, found.design.monitoring
    calibrated = found.search and found.search.parameter != "max_patients"
    if calibrated or not simulated(design).claims_alpha:
        return None
    for i, result in enumerate(found.results):
        rate, error = result.rejection_rate or 0, result.monte_carlo_error.rejection_rate
        if (
            result.rejection_is == "type_i_error"
            and error
            and rate > monitoring.alpha + 2.5 * error
        ):
            return (
                f"{name} has a type I error of {fixed(rate, 4)} in scenario {i + 1}, above its "
                f"alpha of {monitoring.alpha:g}. Calibrating it would mend that."
            )
    return None


def presented(report: Report, chosen: int | None, whole: bool = False) -> dict[str, Any]:
    """Details are of the `chosen` scenario, counted from 1, unless the `whole` is wanted."""
    designs, scenarios = report.designs, report.request.scenarios
    results = enumerate(designs[0].results)
    with_effect = [i for i, r in results if r.rejection_is == "power" and not r.scenario.drift] or [
        0
    ]
    index = chosen - 1 if chosen else with_effect[len(with_effect) // 2]
    names = design_names([found.design for found in designs])
    return {
        "designs": list(zip(names, designs, strict=True)),
        "warnings": list(filter(None, map(_excess, names, designs))),
        "scenario_names": [scenario_name(i, scenario) for i, scenario in enumerate(scenarios)],
        "chosen": index + 1,
        "charts": simulation_charts.overview(designs, names),
        "examples": [
            simulation_charts.examples(found, name, index)
            for name, found in zip(names, designs, strict=True)
        ],
        "tables": simulation_tables.tables(designs, names, None if whole else index),
    }


def render_report(report: Report) -> str:
    context = presented(report, None, whole=True)
    context["tables"] = {table.name: table for table in context["tables"]}
    styles = "\n".join((STATIC / name).read_text(encoding="utf-8") for name in _STYLES)
    page = templates.get_template("simulation_report.html")
    return page.render(simulation=report, styles=styles, **context)
