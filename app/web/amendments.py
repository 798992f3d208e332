"""Re-estimating a running trial's size, and amending it."""

from typing import Any, TypeVar

from fastapi import APIRouter, Response

from app.design import Design
from app.trials import amendments, reestimation
from app.trials.access import Permission
from app.trials.amendments import NewAmendment, Size
from app.trials.designs import get_design
from app.trials.overview import get_trial
from app.trials.reestimation import Aim, Reestimate
from app.web.charts import INK, look_of
from app.web.drawing import Chart, Series
from app.web.formats import probability, significant
from app.web.forms import Form
from app.web.page import Page, Posted
from app.web.result_tables import plan_table
from app.web.signing import signed
from app.web.tables import Column, Table, text

router = APIRouter(prefix="/trials/{trial_id}")
AnySize = TypeVar("AnySize", bound=Size)


def _chart(design: Design, found: Reestimate, target: float) -> Chart:
    curves: dict[str, dict[int, float]] = {}
    for size in found.sizes:
        for each in size.arms:
            information = getattr(size, design.count_field)
            curves.setdefault(each.arm, {})[information] = each.predictive_probability
    series = [
        Series(arm, (*curve,), (*curve.values(),), *look_of(design.arms.index(arm)), "o")
        for arm, curve in curves.items()
    ]
    ends = min(each.x[0] for each in series), max(each.x[-1] for each in series)
    sentences = (f"{s.label}: from {probability(s.y[0])} to {probability(s.y[-1])}" for s in series)
    return Chart(
        "Predictive probability of success, by size",
        "; ".join(sentences) + ".",
        f"Maximum number of {design.count_field.removeprefix('max_')}",
        "Predictive probability",
        (*series, Series(f"Target ({target:g})", ends, (target, target), INK, (4, 2))),
        y_range=(-0.03, 1.03),
        x_scale="count",
    )


def _table(design: Design, found: Reestimate) -> Table:
    sizes, several = dict.fromkeys(["max_patients", design.count_field]), len(design.arms) > 2
    held = any(each.conditional_error for size in found.sizes for each in size.arms)
    columns = [Column(name.removeprefix("max_").capitalize()) for name in sizes]
    columns += [text("Arm")] * several
    columns.append(Column("Predictive probability", probability))
    titles = "Conditional type I error, unadjusted", "With the boundaries used"
    columns += [Column(title, significant) for title in titles] * held
    rows = [
        (
            *(getattr(size, name) for name in sizes),
            *[each.arm] * several,
            each.predictive_probability,
            *((error.unadjusted, error.after) if (error := each.conditional_error) else ()),
        )
        for size in found.sizes
        for each in size.arms
    ]
    return Table("sizes", f"Other sizes, seen from look {found.look}", columns, rows)


def _parsed(form: Form, model: type[AnySize]) -> AnySize:
    return form.parse(model, looks_at=form.numbers("looks_at") or None)


def _show(page: Page, trial_id: str, typed: Form) -> Response:
    """`typed` is the address or, after a refused amendment, its form."""
    trial = get_trial(page.database, page.viewer, trial_id, Permission.SEE_RESULTS)
    design, caller = get_design(page.database, page.viewer, trial_id), (page.database, page.viewer)
    aim_form = Form({"target": typed["target"] or Aim().target, "up_to": typed["up_to"]})
    shown: dict[str, Any] = {"found": None, "chart": None, "consequence": None, "why_not": None}
    tables, size = [], {name: typed[name] for name in Size.model_fields}
    if size["max_patients"]:
        with (size_form := Form(size)):
            shown["consequence"] = amendments.weigh(*caller, trial_id, _parsed(size_form, Size))
            tables.append(plan_table(design, shown["consequence"].remaining_looks))
    with aim_form:
        aim = aim_form.parse(Aim)
        shown["found"] = found = reestimation.reestimate(*caller, trial_id, aim)
        if any(tried.arms for tried in found.sizes):
            shown["chart"] = _chart(design, found, aim.target)
        tables.append(_table(design, found))
    if aim_form.refusal and not aim_form.refusal.faults:
        shown["why_not"], aim_form.refusal = aim_form.refusal.detail, None
    if not size["max_patients"]:
        start = (shown["found"] and shown["found"].recommended) or design
        size_form = Form({name: getattr(start, name, None) for name in size})
    shown |= {"aim_form": aim_form, "size_form": size_form, "form": typed}
    return page.render("size.html", trial=trial, tables=tables, **shown)


@router.get("/size")
def show_sizes(page: Page, trial_id: str) -> Response:
    return _show(page, trial_id, Form(page.request.query_params))


@router.post("/size")
def amend(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        change = _parsed(form, NewAmendment)
        amendments.amend(page.database, signed(page, form), trial_id, change)
        return page.redirect(f"/trials/{trial_id}/looks", "amended")
    return _show(page, trial_id, form)
