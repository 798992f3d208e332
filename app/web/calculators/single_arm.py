"""The pages that plan single-arm trials, and predict their ends."""

from functools import partial

from fastapi import APIRouter, Response

from app.calculators.single_arm_design import Candidate, SingleArmSearchRequest, search_single_arm
from app.calculators.single_arm_prediction import SingleArmPredictionRequest, predict_single_arm
from app.methods import method_of
from app.stats.single_arm.rules import Simon
from app.web import single_arm_views as views
from app.web.calculators.binary_parts import JEFFREYS, pair
from app.web.design_form import design_address
from app.web.formats import fixed
from app.web.forms import Form
from app.web.page import Page
from app.web.tables import Column, Table, text

router = APIRouter(prefix="/calculators")

_SEARCH = {
    **{"null_rate": "0.2", "target_rate": "0.4", "alpha": "0.05", "power": "0.8", "up_to": "100"},
    **{"first_look": "10", "look_every": "5", "shown": "simon.optimal", **JEFFREYS},
}
_PREDICTION = {
    **{"successes": "16", "patients": "23", "future_patients": "17", **JEFFREYS},
    **{"null_rate": "0.6", "target_rate": "0.8", "alpha": "0.05", "posterior_threshold": "0.9"},
    "exponent": "1",
}
# A longer table of the distribution is only offered for download.
_MOST_ROWS = 200


def _key(candidate: Candidate) -> str:
    return f"{candidate.design.single_arm[0].kind}.{candidate.criterion}"


def _name(candidate: Candidate) -> str:
    label = "Simon's" if _key(candidate).startswith("simon") else f"{candidate.design.label},"
    return f"{label} {candidate.criterion}"


def _comparison(candidates: list[Candidate]) -> Table:
    size = partial(fixed, digits=2)
    columns = [text("Design"), Column("Most patients"), Column("Mean at the null", size)]
    columns += [Column("At the target", size), Column("Type I error", views.chance)]
    columns.append(Column("Power", views.chance))
    rows = [
        (
            *(_name(c), c.design.max_patients),
            *(at.mean_patients for at in (c.characteristics.null, c.characteristics.target)),
            *(c.characteristics.type_i_error, c.characteristics.power),
        )
        for c in candidates
    ]
    return Table("designs", "Designs with these error rates (exact, one-sided)", columns, rows)


@router.get("/single-arm-design")
def single_arm_design(page: Page) -> Response:
    form = Form(_SEARCH | dict(page.request.query_params))
    render = partial(page.render, "calculators/single_arm_design.html", form=form)
    with form:
        result = search_single_arm(form.parse(SingleArmSearchRequest, prior=pair(form, "prior")))
        by_key = {_key(candidate): candidate for candidate in result.designs}
        shown = by_key.get(form["shown"], result.designs[0])
        design, exact = shown.design, shown.characteristics
        return render(
            result=result,
            design=design,
            name=_name(shown),
            is_simon=isinstance(design.monitoring.single_arm, Simon),
            address=design_address(design),
            charts=[
                views.counts_chart(design.max_patients, method_of(design).planned_looks(design)),
                views.characteristics_chart(exact),
            ],
            tables=[_comparison(result.designs), *views.characteristics_tables(exact)],
        )
    return render(result=None)


@router.get("/single-arm-prediction")
def single_arm_prediction(page: Page) -> Response:
    form = Form(_PREDICTION | dict(page.request.query_params))
    render = partial(page.render, "calculators/single_arm_prediction.html", form=form)
    with form:
        asked = form.parse(SingleArmPredictionRequest, prior=pair(form, "prior"))
        result = predict_single_arm(asked)
        needed = result.successes_to_convince
        return render(
            result=result,
            asked=asked,
            chart=views.distribution_chart(result, needed, "Needed to pass the threshold"),
            listed=asked.future_patients <= _MOST_ROWS,
            tables=[
                views.prediction_table(result, asked.alpha, asked.posterior_threshold),
                views.distribution_table(result),
            ],
        )
    return render(result=None)
