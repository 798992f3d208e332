"""What can go wrong, in fixed words that quote nothing and so are safe for a blinded reader."""

from enum import Enum

from app.errors import Refusal

_LONGEST_DETAIL = 1000


class Problem(Enum):
    """The names are stored."""

    # Of the whole connection.
    KEY = "The token cannot be decrypted."
    SERVER = "An administrator no longer allows this REDCap server."
    ACCOUNT = "The connector's account is disabled, or no longer an EDC member of this trial."
    UNREACHABLE = "REDCap cannot be reached, or did not answer in time."
    TOKEN = "REDCap refused the token, or its user lacks a right."
    REPLY = "REDCap's reply was not that of its API."
    REJECTED = "REDCap refused a request."
    PROJECT = "The token belongs to another REDCap project."
    FIELDS = "The fields that were set up do not fit the project or the design."
    INTERNAL = "The connector met an error. Its log has the details."
    # Of one record.
    NOT_ENROLLED = "Not enrolled: the trial takes no patient now, or a detail is missing or wrong."
    NOT_WRITTEN = "Enrolled, but the assignment has not reached REDCap."
    NOT_TAKEN = "A value in REDCap could not be taken."
    FOREIGN = (
        "Not enrolled: the record already holds an assignment, but no patient has its name. "
        "It may have been renamed."
    )
    EMPTIED = (
        "The assignment has gone from the record. Make sure that it is still the same patient, "
        "and then write it again."
    )
    OTHER_ASSIGNMENT = "The record holds another assignment than the patient's."
    OTHER_DETAILS = "A patient of this name is enrolled with another site, stratum or spelling."
    NOT_READY = "A patient of this name is enrolled, but the record is not marked ready."
    DIFFERENT = "A value was entered or changed here, and REDCap holds another."
    MISSING = "REDCap gives no such record. It may be deleted, renamed or hidden from the token."


class Trouble(Exception):
    """`detail` may quote values, and is for the statistician alone."""

    def __init__(self, problem: Problem, detail: str | Refusal = "") -> None:
        super().__init__(problem.name)
        self.problem = problem
        text = str(detail)[:_LONGEST_DETAIL]
        self.detail = "".join(c if c.isprintable() else " " for c in text)
