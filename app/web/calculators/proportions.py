"""The pages that compare observed rates."""

from typing import Any

from fastapi import APIRouter, Response

from app.calculators.binary_prediction import (
    BinaryPrediction,
    BinaryPredictionRequest,
    WinnerFuture,
    predict_binary,
)
from app.calculators.several_proportions import SeveralProportionsRequest, compare_several
from app.calculators.two_proportions import (
    TwoProportions,
    TwoProportionsRequest,
    compare_proportions,
)
from app.stats.bayes.beta import Beta
from app.web import charts
from app.web.calculators.binary_charts import prediction_chart
from app.web.calculators.binary_parts import JEFFREYS, REASONS, chance, pair, pairs
from app.web.contrast_tables import CONTRAST_COLUMNS, contrast_rows
from app.web.drawing import Chart
from app.web.formats import significant
from app.web.forms import Form
from app.web.page import Page
from app.web.tables import Column, Table, text

router = APIRouter(prefix="/calculators")

_PROPORTIONS = {"a.0": "74", "a.1": "94", "b.0": "35", "b.1": "56", "level": "0.95"} | JEFFREYS
_SEVERAL = {"successes": "12, 20, 5, 30", "patients": "20, 26, 12, 39", "level": "0.95"} | JEFFREYS
_PREDICTION = {
    **{"a.0": "15", "a.1": "20", "b.0": "6", "b.1": "12", **JEFFREYS},
    **{"threshold": "0.95", "margin": "0", "future.kind": "play_the_winner"},
    **{"future.patients": "20", "future.next_on_a": "1"},
    **{"future.target": "0.7", "future.search_up_to": "100"},
    **{"future.patients.0": "10", "future.patients.1": "10"},
}
_CONTRASTS = {"difference": "Difference", "ratio": "Ratio", "odds_ratio": "Odds ratio"}
_LIMITS = [Column("Lower limit", significant), Column("Upper limit", significant)]


def _posteriors(result: TwoProportions | BinaryPrediction, title: str) -> Chart:
    posteriors = {"B": Beta(*result.b), "A": Beta(*result.a)}
    return charts.posterior_chart(title, "Success rate", posteriors)


def _interval_tables(result: TwoProportions, level: float) -> list[Table]:
    def caption(kind: str) -> str:
        return f"Two-sided {level * 100:g}% {kind}: A minus or over B"

    shortest = [(name, *getattr(result, f"{c}_hpd")) for c, name in _CONTRASTS.items()]
    wald = [(name, *(getattr(result.wald, c) or (None, None))) for c, name in _CONTRASTS.items()]
    columns = [text("Measure"), *_LIMITS]
    return [
        Table("contrasts", caption("credible intervals"), CONTRAST_COLUMNS, contrast_rows(result)),
        Table("shortest", caption("shortest credible intervals"), columns, shortest),
        Table("wald", caption("Wald confidence intervals"), columns, wald),
    ]


@router.get("/two-proportions")
def two_proportions(page: Page) -> Response:
    form = Form(_PROPORTIONS | dict(page.request.query_params))
    with form:
        request = form.parse(TwoProportionsRequest, **pairs(form, "a", "b", "prior"))
        result = compare_proportions(request)
        return page.render(
            "calculators/two_proportions.html",
            form=form,
            result=result,
            chart=_posteriors(result, "Posteriors"),
            tables=_interval_tables(result, request.level),
            undefined={_CONTRASTS[c]: REASONS[why] for c, why in result.wald.undefined.items()},
        )
    return page.render("calculators/two_proportions.html", form=form, result=None)


@router.get("/several-proportions")
def several_proportions(page: Page) -> Response:
    form = Form(_SEVERAL | dict(page.request.query_params))
    with form:
        request = form.parse(
            SeveralProportionsRequest,
            successes=form.numbers("successes"),
            patients=form.numbers("patients"),
            success_rates=form.numbers("success_rates") or None,
            prior=pair(form, "prior"),
        )
        result = compare_several(request)
        posteriors = {f"Arm {k}": Beta(*shapes) for k, shapes in enumerate(result.posteriors, 1)}
        rows = [(k + 1, best, *result.intervals[k]) for k, best in enumerate(result.prob_best)]
        caption = f"Success rates, with their two-sided {request.level * 100:g}% joint region"
        columns = [Column("Arm"), Column("P(highest)", chance), *_LIMITS]
        return page.render(
            "calculators/several_proportions.html",
            form=form,
            result=result,
            asked=request,
            chart=charts.posterior_chart("Posteriors", "Success rate", posteriors),
            tables=[Table("arms", caption, columns, rows)],
        )
    return page.render("calculators/several_proportions.html", form=form, result=None)


def _future(form: Form) -> dict[str, Any]:
    if form["future.kind"] == "fixed":
        return {"kind": "fixed", "patients": pair(form, "future.patients")}
    return form.filled(WinnerFuture, "future.")


@router.get("/binary-prediction")
def binary_prediction(page: Page) -> Response:
    form = Form(_PREDICTION | dict(page.request.query_params))
    with form:
        fields = pairs(form, "a", "b", "prior")
        request = form.parse(BinaryPredictionRequest, future=_future(form), **fields)
        result, future = predict_binary(request), request.future
        further = future.patients if isinstance(future, WinnerFuture) else sum(future.patients)
        by_size, chart = {further: result.predictive_probability}, None
        if isinstance(future, WinnerFuture) and future.target and result.sample_size:
            by_size = dict(enumerate(result.sample_size.curve, 1)) | by_size
            chart = prediction_chart(result.sample_size.curve, future.target)
        table = Table(
            "predictions",
            "Chance of concluding for A (one-sided)",
            [Column("Further patients"), Column("Predictive probability", chance)],
            sorted(by_size.items()),
        )
        return page.render(
            "calculators/binary_prediction.html",
            form=form,
            result=result,
            asked=request,
            further=further,
            chart=chart or _posteriors(result, "Posteriors now"),
            tables=[table],
        )
    return page.render("calculators/binary_prediction.html", form=form, result=None)
