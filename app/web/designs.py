"""Designing a trial, reviewing the design and activating it."""

from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter, Response

from app.design import Design
from app.exchange.documents import read_document
from app.methods import method_of
from app.planning import check
from app.planning.null_scenarios import NewCheck
from app.trials import designs, members
from app.trials.access import Permission
from app.trials.overview import Overview, get_trial
from app.web.design_form import design_of, design_values, form_of
from app.web.forms import Form
from app.web.look_charts import evidence_chart
from app.web.methods import method_view
from app.web.page import Page, Posted
from app.web.result_tables import plan_table
from app.web.signing import signed
from app.web.simulation_tables import check_table
from app.web.tables import Table, attachment

router = APIRouter()


def _with_plan(
    page: Page, template: str, design: Design | None, tables: Sequence[Table] = (), **context: Any
) -> Response:
    if design is None:
        return page.render(template, design=None, **context)
    planned = method_of(design).planned_looks(design)
    exact = method_view(design).exact(design)
    charts = [evidence_chart(design, [], planned), *exact.charts]
    tables = [plan_table(design, planned), *tables, *exact.tables]
    return page.render(
        template,
        design=design,
        exact=exact.characteristics,
        charts=charts,
        tables=tables,
        **context,
    )


def _previewed(form: Form) -> Design:
    return design_of(form, id="preview")


def _show_form(page: Page, form: Form, trial: Overview | None = None, **context: Any) -> Response:
    design = None
    with Form():  # an unfinished design has no preview
        design = _previewed(form)
    return _with_plan(page, "design_form.html", design, form=form, trial=trial, **context)


@router.get("/designs/new")
def new_design(page: Page) -> Response:
    """The address may fill in fields, as the sample-size calculator does."""
    return _show_form(page, Form(design_values(None) | dict(page.request.query_params)))


@router.post("/designs/new")
def create_trial(page: Page, form: Posted) -> Response:
    with form:
        design = design_of(form)
        designs.create_trial(page.database, page.viewer, design)
        return page.redirect(f"/trials/{design.id}/design", "created")
    return _show_form(page, form)


@router.post("/designs/preview")
def preview(page: Page, form: Posted) -> Response:
    design = None
    with form:
        design = _previewed(form)
    return _with_plan(page, "parts/plan.html", design, form=form)


@router.post("/designs/upload")
def upload_design(page: Page, form: Posted) -> Response:
    """Fills in the form, so that the design is seen before it is stored."""
    with form:
        return _show_form(page, form_of(read_document(form.file("file"), Design)))
    return _show_form(page, form_of(None), upload_form=form)


def _show_design(page: Page, trial_id: str, **forms: Any) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.SEE_DESIGN)
    team = members.list_members(page.database, page.viewer, trial_id)
    checked = check.get_check(page.database, page.viewer, trial_id)
    context = {"trial": trial, "members": team, "check": checked} | forms
    return _with_plan(page, "design.html", trial.design, [check_table(checked)], **context)


@router.get("/trials/{trial_id}/design")
def show_design(page: Page, trial_id: str) -> Response:
    return _show_design(page, trial_id)


@router.post("/trials/{trial_id}/check")
def start_check(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        rates = form.numbers("control_rates")
        how = form.parse(NewCheck, control_rates=rates or NewCheck().control_rates)
        check.start_check(page.database, page.viewer, trial_id, how)
        return page.redirect(f"/trials/{trial_id}/design#check")
    return _show_design(page, trial_id, check_form=form)


@router.get("/trials/{trial_id}/check/refresh")
def refresh_check(page: Page, trial_id: str) -> Response:
    checked = check.get_check(page.database, page.viewer, trial_id)
    if checked.status not in {"queued", "running"}:
        return Response(headers={"HX-Refresh": "true"})
    return page.render("parts/progress.html", job=checked, address=page.request.url.path)


@router.get("/trials/{trial_id}/design.json")
def download_design(page: Page, trial_id: str) -> Response:
    design = designs.get_design(page.database, page.viewer, trial_id)
    return attachment(f"{design.id}.json", design.model_dump_json(indent=2), "application/json")


@router.get("/trials/{trial_id}/design/edit")
def edit_form(page: Page, trial_id: str) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.MANAGE)
    return _show_form(page, form_of(trial.design), trial)


@router.post("/trials/{trial_id}/design/edit")
def edit_draft(page: Page, form: Posted, trial_id: str) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.MANAGE)
    with form:
        designs.edit_draft(page.database, page.viewer, trial_id, design_of(form, id=trial.id))
        return page.redirect(f"/trials/{trial_id}/design", "saved")
    return _show_form(page, form, trial)


@router.post("/trials/{trial_id}/activate")
def activate(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        designs.activate(page.database, signed(page, form), trial_id)
        return page.redirect(f"/trials/{trial_id}", "activated")
    return _show_design(page, trial_id, form=form)
