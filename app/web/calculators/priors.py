"""The pages for priors, and for the sample sizes that follow from them."""

from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Response

from app.calculators.assurance import calculate_assurance
from app.calculators.assurance_request import AssuranceRequest
from app.calculators.interval_size import IntervalSizeRequest, size_for_interval
from app.calculators.prior import ElicitedPrior, PriorRequest, elicit_prior
from app.errors import Invalid
from app.limits import MAX_PATIENTS
from app.web.calculators import prior_charts as charts
from app.web.calculators import prior_tables as tables
from app.web.calculators.binary_parts import pair
from app.web.forms import Form
from app.web.page import Page

router = APIRouter(prefix="/calculators")

# Each alternative has fields of its own, so that choosing another loses nothing typed.
_PRIOR = {
    **{"family": "beta", "probability": "0.95"},
    **{"beta.mean": "0.2", "beta.interval.0": "0.05", "beta.interval.1": "0.4"},
    **{"gamma.mean": "2", "gamma.interval.0": "1", "gamma.interval.1": "3.5"},
    **{"normal.mean": "5", "normal.interval.0": "-1", "normal.interval.1": "11"},
    **{"beta.planned": "40", "gamma.planned": "100", "normal.planned": "200"},
    **{"normal.sd": "10", "normal.arms": "2"},
}
_INTERVAL_SIZE = {
    **{"prior.0": "3.5", "prior.1": "14", "length": "0.1", "level": "0.95"},
    "intervals": "equal_tailed",
}
_TRIALS = {
    "two_rates": ("binary", 2),
    "one_rate": ("binary", 1),
    "two_means": ("continuous", 2),
    "one_mean": ("continuous", 1),
}
_MEANS = {"prior_mean": "5", "prior_sd": "3", "sd": "10", "null_effect": "0"}
_ASSURANCE = {
    **{"trial": "two_rates", "alpha": "0.025", "sides": "1", "higher_is_better": "true"},
    **{"patients": "200", "target": "0.7", "two_rates.ratio": "1", "two_means.ratio": "1"},
    **{"two_rates.control_prior.0": "12", "two_rates.control_prior.1": "28"},
    **{"two_rates.prior.0": "10", "two_rates.prior.1": "10"},
    **{"one_rate.prior.0": "8", "one_rate.prior.1": "12", "one_rate.null_rate": "0.2"},
    **{f"two_means.{field}": value for field, value in _MEANS.items()},
    **{f"one_mean.{field}": value for field, value in _MEANS.items()},
}


def _chosen(form: Form, alternative: str, *pairs: str) -> dict[str, Any]:
    """What was typed under an alternative, with the two halves of each pair joined."""
    typed = form.under(f"{alternative}.")
    single = {name: value for name, value in typed.items() if "." not in name and value.strip()}
    return single | {name: pair(form, f"{alternative}.{name}") for name in pairs}


def _carried(page: Page) -> dict[str, str]:
    """Return the priors that came in the address, so that eliciting one keeps the other."""
    query = page.request.query_params
    return {name: query[name] for name in _ASSURANCE if "prior." in name and name in query}


def _uses(request: PriorRequest, result: ElicitedPrior, carried: dict[str, str]) -> dict[str, str]:
    """Addresses of the pages that can start from this prior, by the words of their links."""
    first, second = (f"{value:.6g}" for value in result.prior)

    def assurance(trial: str, fields: dict[str, Any]) -> str:
        query = {"trial": trial} | {f"{trial}.{name}": value for name, value in fields.items()}
        # A rate's prior is planned for the patients on one arm, and assurance counts both.
        arms = 2 if trial == "two_rates" else 1
        size = {"patients": arms * request.planned} if request.planned else {}
        return f"/calculators/assurance?{urlencode(carried | query | size)}"

    if request.family == "normal":
        fields = {"prior_mean": request.mean, "prior_sd": second, "sd": request.sd or ""}
        return {"Assurance": assurance("one_mean" if request.arms == 1 else "two_means", fields)}
    if request.family == "gamma":
        return {}
    shapes = {"prior.0": first, "prior.1": second}
    return {
        "Start a design with this prior": f"/designs/new?{urlencode(shapes)}",
        "Size for an interval": f"/calculators/interval-size?{urlencode(shapes)}",
        "Assurance with one arm": assurance("one_rate", shapes),
        "Assurance, as the treatment's prior": assurance("two_rates", shapes),
        "Assurance, as the control's prior": assurance(
            "two_rates", {"control_prior.0": first, "control_prior.1": second}
        ),
    }


@router.get("/prior")
def prior(page: Page) -> Response:
    form, carried = Form(_PRIOR | dict(page.request.query_params)), _carried(page)
    with form:
        request = form.parse(PriorRequest, **_chosen(form, form["family"], "interval"))
        result = elicit_prior(request)
        return page.render(
            "calculators/prior.html",
            form=form,
            asked=request,
            result=result,
            name=tables.prior_name(result),
            chart=charts.prior_chart(request, result),
            tables=tables.prior_tables(result),
            uses=_uses(request, result, carried),
            carried=carried,
        )
    return page.render("calculators/prior.html", form=form, carried=carried, result=None)


@router.get("/interval-size")
def interval_size(page: Page) -> Response:
    form = Form(_INTERVAL_SIZE | dict(page.request.query_params))
    with form:
        request = form.parse(IntervalSizeRequest, prior=pair(form, "prior"))
        result = size_for_interval(request)
        return page.render(
            "calculators/interval_size.html",
            form=form,
            asked=request,
            result=result,
            criteria=tables.exact_sizes(result),
            charts=charts.criteria_charts(request, result),
            tables=tables.interval_tables(request, result),
        )
    return page.render("calculators/interval_size.html", form=form, result=None)


def _assurance_request(form: Form) -> AssuranceRequest:
    trial = form["trial"]
    if trial not in _TRIALS:
        raise Invalid.at("trial", "Choose one of the four kinds of trial.")
    kind, arms = _TRIALS[trial]
    priors = ("prior", "control_prior")[:arms] if kind == "binary" else ()
    outcome = _chosen(form, trial, *priors)
    ratio = outcome.pop("ratio", 1)
    outcome |= {"kind": kind, "higher_is_better": form["higher_is_better"]}
    return form.parse(AssuranceRequest, outcome=outcome, arms=arms, ratio=ratio)


@router.get("/assurance")
def assurance(page: Page) -> Response:
    form = Form(_ASSURANCE | dict(page.request.query_params))
    with form:
        request = _assurance_request(form)
        result = calculate_assurance(request)
        return page.render(
            "calculators/assurance.html",
            form=form,
            asked=request,
            result=result,
            most=MAX_PATIENTS,
            elicit_address=f"/calculators/prior?{urlencode(_carried(page))}",
            chart=charts.assurance_chart(request, result),
            tables=tables.assurance_tables(request, result),
        )
    return page.render("calculators/assurance.html", form=form, result=None)
