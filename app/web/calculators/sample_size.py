"""The page that plans a trial's size."""

from functools import partial

from fastapi import APIRouter, Response

from app.calculators.sample_size import calculate_sample_size
from app.calculators.sample_size_request import MAX_ALTERNATIVES
from app.web.calculators import sample_size_form as address
from app.web.calculators.boundary_views import planned_chart
from app.web.calculators.sample_size_views import curve_charts, labels, size_tables
from app.web.forms import Form
from app.web.page import Page

router = APIRouter(prefix="/calculators")


@router.get("/sample-size")
def sample_size(page: Page) -> Response:
    query = dict(page.request.query_params)
    form = Form(address.STARTING_VALUES | query)
    kept, keeping = address.kept_designs(form), partial(address.address_keeping, query)
    render = partial(
        page.render, "calculators/sample_size.html", form=form, kept=kept, keeping=keeping
    )
    with form:
        request, others = address.request_of(form)
        result = calculate_sample_size(request)
        return render(
            result=result,
            asked=request,
            charts=[planned_chart(request, result), *curve_charts(request, result)],
            tables=size_tables(request, result),
            labels=labels(result.designs),
            compared=[address.as_kept(request), *others],
            has_room=len(kept) < MAX_ALTERNATIVES,
            design_address=f"/designs/new?{address.draft_query(request, result)}",
            simulation_address=f"/simulations/new?{address.simulation_query(request, result)}",
        )
    return render(result=None)
