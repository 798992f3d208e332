"""The first page, and the API's documentation."""

from fastapi import APIRouter, Response

from app.trials.home import HomeQuery, get_home
from app.web.forms import Form
from app.web.page import Anonymous, Page

router = APIRouter()


@router.get("/")
def home(page: Page) -> Response:
    query = Form(page.request.query_params).parse(HomeQuery)
    found = get_home(page.database, page.viewer, query)
    return page.render("home.html", query=query, now=page.database.now(), **found._asdict())


@router.get("/docs")
def api_docs(visit: Anonymous) -> Response:
    return visit.render("api_docs.html")
