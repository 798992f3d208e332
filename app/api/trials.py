"""Trials, their sites and their members."""

from app.api.routing import Caller, api_router
from app.design import Design
from app.http import Db
from app.models import Listing
from app.planning import check
from app.planning.check import Check
from app.planning.null_scenarios import NewCheck
from app.trials import decisions, designs, members, overview
from app.trials.decisions import Pause
from app.trials.designs import NewSite
from app.trials.members import Member, Membership
from app.trials.overview import Overview

router = api_router("trials", "/trials")


@router.post("", status_code=201)
def create_trial(database: Db, actor: Caller, design: Design) -> Overview:
    """Make a draft, with the caller as its statistician."""
    designs.create_trial(database, actor, design)
    return overview.get_trial(database, actor, design.id)


@router.get("")
def list_trials(database: Db, actor: Caller) -> Listing[Overview]:
    """The trials of which the caller is a member."""
    return Listing.of(overview.list_trials(database, actor))


@router.get("/{trial_id}")
def get_trial(database: Db, actor: Caller, trial_id: str) -> Overview:
    return overview.get_trial(database, actor, trial_id)


@router.get("/{trial_id}/design")
def get_design(database: Db, actor: Caller, trial_id: str) -> Design:
    return designs.get_design(database, actor, trial_id)


@router.put("/{trial_id}/design")
def edit_draft(database: Db, actor: Caller, trial_id: str, design: Design) -> Overview:
    designs.edit_draft(database, actor, trial_id, design)
    return overview.get_trial(database, actor, trial_id)


@router.post("/{trial_id}/check", status_code=202)
def start_check(database: Db, actor: Caller, trial_id: str, how: NewCheck | None = None) -> Check:
    """Simulate the design where no arm works, to see whether its type I error holds."""
    return check.start_check(database, actor, trial_id, how or NewCheck())


@router.get("/{trial_id}/check")
def get_check(database: Db, actor: Caller, trial_id: str) -> Check:
    return check.get_check(database, actor, trial_id)


@router.post("/{trial_id}/sites", status_code=201)
def add_site(database: Db, actor: Caller, trial_id: str, site: NewSite) -> Overview:
    """After activation this amends the design, and needs a reason."""
    designs.add_site(database, actor, trial_id, site)
    return overview.get_trial(database, actor, trial_id)


@router.get("/{trial_id}/members")
def list_members(database: Db, actor: Caller, trial_id: str) -> Listing[Member]:
    return Listing.of(members.list_members(database, actor, trial_id))


@router.put("/{trial_id}/members/{user}")
def set_member(
    database: Db, actor: Caller, trial_id: str, user: str, membership: Membership
) -> Member:
    return members.set_member(database, actor, trial_id, user, membership)


@router.delete("/{trial_id}/members/{user}", status_code=204)
def remove_member(database: Db, actor: Caller, trial_id: str, user: str) -> None:
    members.remove_member(database, actor, trial_id, user)


@router.post("/{trial_id}/activate")
def activate(database: Db, actor: Caller, trial_id: str) -> Overview:
    """Lock the design and open enrolment."""
    designs.activate(database, actor, trial_id)
    return overview.get_trial(database, actor, trial_id)


@router.post("/{trial_id}/pause")
def pause(database: Db, actor: Caller, trial_id: str, why: Pause) -> Overview:
    decisions.set_paused(database, actor, trial_id, True, why)
    return overview.get_trial(database, actor, trial_id)


@router.post("/{trial_id}/resume")
def resume(database: Db, actor: Caller, trial_id: str, why: Pause) -> Overview:
    decisions.set_paused(database, actor, trial_id, False, why)
    return overview.get_trial(database, actor, trial_id)
