"""Amending a running trial's wording, locking its data and unblinding it."""

from app.api.routing import Caller, api_router
from app.http import Db
from app.trials import closing, conduct, designs
from app.trials.conduct import Conduct
from app.trials.decisions import Justification
from app.trials.overview import Overview, get_trial

router = api_router("conduct", "/trials/{trial_id}")


@router.get("/conduct")
def get_conduct(database: Db, actor: Caller, trial_id: str) -> Conduct:
    """Amendments, pauses, flags, unblindings and signatures. It names no arm."""
    return conduct.get_conduct(database, actor, trial_id)


@router.post("/amendments/wording", status_code=201)
def reword(database: Db, actor: Caller, trial_id: str, change: designs.Rewording) -> Overview:
    designs.reword(database, actor, trial_id, change)
    return get_trial(database, actor, trial_id)


@router.post("/lock")
def lock(database: Db, actor: Caller, trial_id: str, why: Justification) -> Overview:
    """Keep a stopped trial's data from changing."""
    closing.set_locked(database, actor, trial_id, True, why)
    return get_trial(database, actor, trial_id)


@router.post("/unlock")
def unlock(database: Db, actor: Caller, trial_id: str, why: Justification) -> Overview:
    closing.set_locked(database, actor, trial_id, False, why)
    return get_trial(database, actor, trial_id)


@router.post("/unblinding")
def unblind_trial(database: Db, actor: Caller, trial_id: str, why: Justification) -> Overview:
    """Once the data are locked, show each site its patients' arms. It cannot be undone."""
    closing.unblind_trial(database, actor, trial_id, why)
    return get_trial(database, actor, trial_id)
