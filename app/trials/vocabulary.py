"""Stored words. Logs hold them for good, so none may be renamed."""

from enum import StrEnum
from typing import Literal


class Status(StrEnum):
    DRAFT = "draft"
    ENROLLING = "enrolling"
    PAUSED = "paused"
    STOPPED = "stopped"
    ARCHIVED = "archived"  # a copy, opened from an archive

    @property
    def has_ended(self) -> bool:
        return self in {Status.STOPPED, Status.ARCHIVED}


PatientStatus = Literal["active", "withdrawn", "lost"]
Flag = Literal["randomized_in_error", "wrong_stratum"]
# A generated kit is made for its patient. The other states are those of a listed one.
KitState = Literal["generated", "available", "assigned", "withdrawn"]


class Action(StrEnum):
    CREATED = "trial_created"
    DESIGN_CHANGED = "design_changed"
    MEMBER_CHANGED = "member_changed"
    CHECKED = "design_checked"
    ACTIVATED = "trial_activated"
    ARCHIVE_OPENED = "archive_opened"
    STATUS_CHANGED = "status_changed"
    IMPORTED = "file_imported"
    ENROLLED = "patient_enrolled"
    OUTCOME = "outcome_recorded"
    COVARIATES = "covariates_recorded"
    PATIENT_STATUS = "patient_status_changed"
    LOOK = "look_taken"
    ANALYZED = "analysis_started"
    DECISION = "decision_recorded"
    ARM_DROPPED = "arm_dropped"
    CONNECTION = "redcap_connection"
    VIEWED = "results_viewed"
    REASON_REDACTED = "reason_redacted"
    IDENTIFIER_REDACTED = "identifier_redacted"
    FLAGGED = "patient_flagged"
    SITE_PAUSED = "site_paused"
    SITE_RESUMED = "site_resumed"
    KITS_ADDED = "kits_added"
    KIT_WITHDRAWN = "kit_withdrawn"
    EMERGENCY = "patient_unblinded"
    LOCKED = "data_locked"
    UNLOCKED = "data_unlocked"
    UNBLINDED = "trial_unblinded"
    SIGNED = "signed"
