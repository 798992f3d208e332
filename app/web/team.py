"""A trial's sites and members."""

from typing import Any

from fastapi import APIRouter, Response

from app.trials import designs, members
from app.trials.access import Permission
from app.trials.overview import get_trial
from app.web.page import Page, Posted
from app.web.signing import signed

router = APIRouter(prefix="/trials/{trial_id}")


def _show(page: Page, trial_id: str, **forms: Any) -> Response:
    return page.render(
        "team.html",
        trial=get_trial(page.database, page.viewer, trial_id, Permission.MANAGE),
        members=members.list_members(page.database, page.viewer, trial_id),
        **forms,
    )


def _saved(page: Page, trial_id: str, changed: str = "") -> Response:
    # Someone who changed their own roles may have no way back to this page.
    own = changed.strip().lower() == page.viewer.name
    return page.redirect("/" if own else f"/trials/{trial_id}/team", "saved")


@router.get("/team")
def team(page: Page, trial_id: str) -> Response:
    return _show(page, trial_id)


@router.post("/sites")
def add_site(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        site = form.parse(designs.NewSite)
        actor = signed(page, form) if form["password"] else page.viewer  # a draft needs none
        designs.add_site(page.database, actor, trial_id, site)
        return _saved(page, trial_id)
    return _show(page, trial_id, site_form=form)


@router.post("/members")
def set_member(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        membership = form.parse(members.Membership, role=form.all("role"), site=form.all("site"))
        members.set_member(page.database, page.viewer, trial_id, form["user"], membership)
        managing = {"statistician", "coordinator"}.intersection(membership.role)
        return _saved(page, trial_id, "" if managing else form["user"])
    return _show(page, trial_id, member_form=form)


@router.post("/members/{user}/remove")
def remove_member(page: Page, form: Posted, trial_id: str, user: str) -> Response:
    with form:
        members.remove_member(page.database, page.viewer, trial_id, user)
        return _saved(page, trial_id, user)
    return _show(page, trial_id, removal_form=form)
