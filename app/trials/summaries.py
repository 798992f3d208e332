"""Each entry of the log in a few words."""

from typing import Any

from app.design import Design
from app.design.outcomes.values import from_fact
from app.trials.covariates import Covariates, written
from app.trials.vocabulary import Action

FLAGS = {"randomized_in_error": "randomised in error", "wrong_stratum": "in the wrong stratum"}


def summary(design: Design, action: str, facts: dict[str, Any]) -> str:
    """Written from the facts that the reader gets, and so never from more."""
    outcome = design.outcome
    site = f" at {facts['site']}" if facts.get("site") else ""
    match action, facts:
        case Action.CREATED, _:
            return "Created the draft"
        case Action.DESIGN_CHANGED, {"new": new}:
            return f"Changed the design: {', '.join(new)}"
        case Action.MEMBER_CHANGED, {"user": user, "new": {"roles": roles, "sites": sites}}:
            return f"Made {user} {' and '.join(roles)}" + (
                f" at {', '.join(sites)}" if sites else ""
            )
        case Action.MEMBER_CHANGED, {"user": user}:
            return f"Removed {user} from the trial"
        case Action.CHECKED, _:
            return "Started a check of the design"
        case Action.ACTIVATED, _:
            return "Activated the trial and locked its design"
        case Action.ARCHIVE_OPENED, {"status": status}:
            return f"Opened this copy from an archive, made while the trial was {status}"
        case Action.STATUS_CHANGED | Action.PATIENT_STATUS, {"old": old, "new": new}:
            return f"Changed the status from {old} to {new}"
        case Action.IMPORTED, {"rows": rows, "new_patients": new}:
            return f"Imported {rows:,} rows, with {new:,} new patients"
        case Action.ENROLLED, _:
            kit = f" with kit {facts['kit']}" if "kit" in facts else ""
            arm = f" on {design.arms[facts['arm']]}" if "arm" in facts else ""
            asked = facts.get("strata", {}) | facts.get("covariates", {})
            answers = "".join(f", {name}: {written(value)}" for name, value in asked.items())
            overrun = ", beyond the planned size" if facts.get("overrun") else ""
            return f"Enrolled{site}{arm}{kit}{answers}{overrun}"
        case Action.COVARIATES, {"old": old, "new": new}:
            return _covariates_summary(old, new)
        case Action.OUTCOME, {"old": old, "new": new}:
            return outcome.act(from_fact(old), from_fact(new))
        case Action.LOOK, {"number": number, "outcomes": outcomes, "final": final}:
            look = f"look {number}{' (final)' if final else ''}"
            return f"Took {look} on {outcomes:,} {outcome.counted}"
        case Action.ANALYZED, {"look": look, "analysis": analysis}:
            return f"Started adjusted analysis {analysis} of look {look}"
        case Action.DECISION, {"decision": decision, "look": look}:
            return f"Decided to {decision}" + (f" after look {look}" if look else "")
        case Action.ARM_DROPPED, {"arm": arm}:
            return f"Dropped {design.arms[arm]}"
        case Action.CONNECTION, {"change": change}:
            token = ", with a new token" if facts.get("new_token") else ""
            return f"The connection to REDCap was {change}{token}"
        case Action.FLAGGED, {"new": None}:
            return "Cleared the flag"
        case Action.FLAGGED, {"new": flag}:
            true = "".join(
                f"; truly {name}: {level}" for name, level in facts.get("strata", {}).items()
            )
            return f"Flagged as {FLAGS[flag]}{true}"
        case Action.SITE_PAUSED | Action.SITE_RESUMED, _:
            return f"{'Paused' if action == Action.SITE_PAUSED else 'Resumed'} enrolment{site}"
        case Action.KITS_ADDED, {"count": count}:
            return f"Added {count:,} kit{'s' * (count != 1)}{site}"
        case Action.KIT_WITHDRAWN, _:
            return f"Withdrew {'kit ' + facts['kit'] if 'kit' in facts else 'a kit'}{site}"
        case Action.EMERGENCY, _:
            return f"Unblinded in an emergency{site}"
        case Action.LOCKED, {"pending": pending} if pending:
            return f"Locked the data, with {pending:,} still {outcome.awaited_words}"
        case Action.LOCKED | Action.UNLOCKED, _:
            return f"{'Locked' if action == Action.LOCKED else 'Unlocked'} the data"
        case Action.UNBLINDED, _:
            return "Unblinded the trial"
        case Action.SIGNED, {"name": name, "meaning": meaning}:
            return f"Signed by {name}: “{meaning}”"
        case Action.VIEWED, {"view": view}:
            return f"Viewed {view}"
        case Action.REASON_REDACTED, {"entry": number}:
            return f"Redacted the reason of entry {number}"
    return action.replace("_", " ").capitalize()


def _covariates_summary(old: Covariates, new: Covariates) -> str:
    acts = []
    for name in new:
        before, after = written(old[name]), written(new[name])
        if not before:
            acts.append(f"Recorded {name} as “{after}”")
        elif not after:
            acts.append(f"Took back {name}, which was “{before}”")
        else:
            acts.append(f"Corrected {name} from “{before}” to “{after}”")
    return ". ".join(acts)
