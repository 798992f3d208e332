"""Taking in a file: all rows, or none. It brings patients only if they are randomised elsewhere."""

from app.accounts.users import Actor
from app.design import Design
from app.errors import Conflict, Fault, Invalid
from app.store.database import Database
from app.store.tables import patients
from app.trials.access import Permission
from app.trials.covariate_changes import log_covariates
from app.trials.enrollment import log_enrollment
from app.trials.import_plan import Plan
from app.trials.import_rows import ImportFile, ImportReport
from app.trials.outcomes import log_outcome, relearn
from app.trials.overruns import require_room
from app.trials.trial import Trial, changing, reading
from app.trials.vocabulary import Action


def design_for_import(database: Database, actor: Actor, trial_id: str) -> Design:
    """The design that a file is read by. Refuses before the file is read, if it must."""
    with reading(database, actor, trial_id, Permission.IMPORT) as trial:
        trial.require_started()
        return trial.design


def preview_to_confirm(
    database: Database, actor: Actor, trial_id: str, file: ImportFile
) -> tuple[ImportReport, list[Fault], str]:
    """What the good rows would do, what is wrong with the others, and a digest of that.

    Hand the digest to `import_patients`, with the reason, which is asked for afterwards.
    """
    with reading(database, actor, trial_id, Permission.IMPORT) as trial:
        trial.require_started()
        plan = Plan(trial, file, "to follow")
        return plan.report(dry_run=True), plan.faults, plan.digest


def import_patients(
    database: Database,
    actor: Actor,
    trial_id: str,
    file: ImportFile,
    reason: str | None,
    dry_run: bool,
    previewed: str | None = None,
) -> ImportReport:
    # The work is done on a snapshot, since on SQLite the lock holds up every other trial too.
    with reading(database, actor, trial_id, Permission.IMPORT) as rehearsal:
        plan = _checked(rehearsal, file, reason, previewed)
        if dry_run or plan.is_empty:
            return plan.report(dry_run)
        rehearsal.rehearse()
        _store(rehearsal, plan, file, reason)
    with changing(database, actor, trial_id, Permission.IMPORT) as trial:
        if not trial.adopt(rehearsal):
            plan = _checked(trial, file, reason, previewed)
            _store(trial, plan, file, reason)
        if plan.changed:
            relearn(trial)
    return plan.report(dry_run=False)


def _checked(trial: Trial, file: ImportFile, reason: str | None, previewed: str | None) -> Plan:
    trial.require_started()
    plan = Plan(trial, file, reason)
    if previewed is not None and previewed != plan.digest:
        raise Conflict("The trial or the mapping has changed since the preview. Check it again.")
    if plan.faults:
        raise Invalid.of(plan.faults)
    if plan.new:
        require_room(trial, len(plan.new), file.overrun)
    return plan


def _store(trial: Trial, plan: Plan, file: ImportFile, reason: str | None) -> None:
    if not plan.is_empty:
        trial.record(Action.IMPORTED, {"sha256": file.sha256, **plan.counts})
    for row in trial.writes.batched(plan.new):
        details = row.patient_id, row.site, row.strata, row.covariates
        patient = log_enrollment(trial, *details, {"arm": row.arm or 0}, row.enrolled_on)
        if row.outcome is not None:
            patient |= log_outcome(trial, patient, None, row.outcome, None)
        trial.writes.insert(patients, patient)
    for known, old, value, corrects in trial.writes.batched(plan.changed):
        columns = log_outcome(trial, known, old, value, reason if corrects else None)
        trial.writes.update(patients, (trial.id, known["sequence"]), columns)
    for change in trial.writes.batched(plan.covariates):
        columns = log_covariates(trial, change, reason if change.corrected else None)
        trial.writes.update(patients, (trial.id, change.sequence), columns)
