"""Planning: asking for a simulation, watching it, and turning a design into a trial."""

from fastapi import APIRouter, Response

from app.design import Design
from app.errors import NotFound
from app.models import Paging
from app.planning import simulations
from app.planning.simulations import Report
from app.stats.simulation.scenario import Delay
from app.trials.designs import get_design
from app.web.forms import Form
from app.web.page import Page, Posted
from app.web.progress import show_progress
from app.web.simulation_form import GOALS, form_for, kept_designs, request_of
from app.web.simulation_report import presented, render_report
from app.web.tables import attachment

router = APIRouter(prefix="/simulations")


@router.get("")
def list_simulations(page: Page) -> Response:
    query = Form(page.request.query_params).parse(Paging)
    listing = simulations.list_simulations(page.database, page.viewer, query)
    return page.render("simulations.html", listing=listing, query=query)


def _show_form(page: Page, form: Form, kept: list[Design]) -> Response:
    return page.render("simulation_form.html", form=form, kept=kept, Delay=Delay, GOALS=GOALS)


@router.get("/new")
def new_simulation(page: Page, trial: str = "") -> Response:
    design = get_design(page.database, page.viewer, trial) if trial else None
    return _show_form(page, form_for(design, given=page.request.query_params), [])


@router.post("/new")
def start_simulation(page: Page, form: Posted) -> Response:
    kept: list[Design] = []
    with form:
        kept = kept_designs(form)
        started = simulations.start(page.database, page.viewer, request_of(form))
        return page.redirect(f"/simulations/{started.id}")
    return _show_form(page, form, kept)


@router.get("/{simulation_id}")
def show_simulation(page: Page, simulation_id: str, scenario: int | None = None) -> Response:
    simulation = simulations.get_simulation(page.database, page.viewer, simulation_id)
    if scenario is not None and not 0 < scenario <= len(simulation.request.scenarios):
        raise NotFound(f"This simulation has no scenario {scenario}.")
    shown = presented(simulation, scenario) if simulation.status == "done" else {}
    return page.render("simulation.html", simulation=simulation, **shown)


@router.get("/{simulation_id}/refresh")
def refresh(page: Page, simulation_id: str) -> Response:
    return show_progress(page, simulations.get_status(page.database, page.viewer, simulation_id))


@router.get("/{simulation_id}/report.html")
def download_report(page: Page, simulation_id: str) -> Response:
    simulation = simulations.get_finished(page.database, page.viewer, simulation_id)
    return attachment(f"simulation-{simulation.id}.html", render_report(simulation), "text/html")


@router.get("/{simulation_id}/report.json")
def download_results(page: Page, simulation_id: str) -> Response:
    simulation = simulations.get_finished(page.database, page.viewer, simulation_id)
    text = simulation.model_dump_json(indent=1, include=set(Report.model_fields))
    return attachment(f"simulation-{simulation.id}.json", text, "application/json")


@router.post("/{simulation_id}/cancel")
def cancel(page: Page, form: Posted, simulation_id: str) -> Response:
    with form:  # if it has just ended, its page says so
        simulations.cancel(page.database, page.viewer, simulation_id)
    return page.redirect(f"/simulations/{simulation_id}")


@router.post("/{simulation_id}/delete")
def delete(page: Page, _: Posted, simulation_id: str) -> Response:
    simulations.delete(page.database, page.viewer, simulation_id)
    return page.redirect("/simulations", "deleted")


@router.get("/{simulation_id}/designs/{number}")
def vary_design(page: Page, simulation_id: str, number: int) -> Response:
    simulation = simulations.get_simulation(page.database, page.viewer, simulation_id)
    form = form_for(simulations.simulated_design(simulation, number), simulation.request)
    return _show_form(page, form, simulation.compared)


@router.post("/{simulation_id}/designs/{number}/trial")
def make_draft(page: Page, _: Posted, simulation_id: str, number: int) -> Response:
    trial_id = simulations.make_draft(page.database, page.viewer, simulation_id, number)
    return page.redirect(f"/trials/{trial_id}/design", "created")
