"""Who may do what in a trial."""

from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    STATISTICIAN = "statistician"
    COMMITTEE = "committee"
    COORDINATOR = "coordinator"
    EDC = "edc"
    CLINICIAN = "clinician"
    PHARMACIST = "pharmacist"


class Permission(StrEnum):
    """Each value completes the sentence "Your role cannot …"."""

    SEE_TRIAL = "see this trial"
    SEE_DESIGN = "see the full design"
    MANAGE = "manage this trial"
    ENROLL = "enrol patients or enter outcomes"
    IMPORT = "import data"
    SEE_PATIENTS = "see patients"
    SEE_PROGRESS = "see the trial's progress"
    SEE_RESULTS = "see comparative results"
    SEE_FROZEN_DATA = "download a look's data"
    TAKE_LOOK = "take a look"
    AMEND = "change the trial's size"
    DECIDE = "record a decision"
    SEE_AUDIT = "read the audit trail"
    REDACT = "redact text"
    VERIFY = "verify this trial"
    FLAG = "flag a patient"
    DISPENSE = "see or manage kits"
    BREAK_BLIND = "unblind a patient"
    UNBLIND = "unblind the trial"
    CONNECT = "connect this trial to REDCap"
    SEE_CONNECTION = "see or retry the exchange with REDCap"


_OVERSEERS = (Role.STATISTICIAN, Role.COMMITTEE, Role.COORDINATOR)
UNBLINDED_ROLES = (Role.STATISTICIAN, Role.COMMITTEE)
SITE_ROLES = (Role.CLINICIAN, Role.PHARMACIST)

# The first of these roles that a member holds is the one logged.
GRANTS: dict[Permission, tuple[Role, ...]] = {
    Permission.SEE_TRIAL: tuple(Role),
    # Those who enrol are not told the rule or its block size, which help to foresee assignments.
    Permission.SEE_DESIGN: _OVERSEERS,
    Permission.MANAGE: (Role.STATISTICIAN, Role.COORDINATOR),
    Permission.ENROLL: (Role.EDC, Role.CLINICIAN),
    Permission.IMPORT: (Role.STATISTICIAN,),
    Permission.SEE_PATIENTS: (Role.STATISTICIAN, Role.EDC, Role.COORDINATOR, Role.CLINICIAN),
    Permission.SEE_PROGRESS: _OVERSEERS,
    Permission.SEE_RESULTS: UNBLINDED_ROLES,
    Permission.SEE_FROZEN_DATA: (Role.STATISTICIAN,),
    Permission.TAKE_LOOK: (Role.STATISTICIAN,),
    Permission.AMEND: (Role.STATISTICIAN,),
    Permission.DECIDE: UNBLINDED_ROLES,
    Permission.SEE_AUDIT: (Role.STATISTICIAN, Role.COORDINATOR),
    Permission.REDACT: (Role.STATISTICIAN,),
    Permission.VERIFY: _OVERSEERS,
    Permission.FLAG: (Role.EDC, Role.CLINICIAN, Role.COORDINATOR, Role.STATISTICIAN),
    Permission.DISPENSE: (Role.STATISTICIAN, Role.PHARMACIST),
    # A person at the site, and so no EDC. A pharmacist can look the kit up.
    Permission.BREAK_BLIND: (Role.CLINICIAN,),
    Permission.UNBLIND: (Role.STATISTICIAN,),
    # Whoever chooses the project chooses where the arms are sent.
    Permission.CONNECT: (Role.STATISTICIAN,),
    Permission.SEE_CONNECTION: (Role.STATISTICIAN, Role.COORDINATOR),
}


@dataclass(frozen=True)
class Access:
    """One member's roles, and the sites at which they are a clinician or a pharmacist."""

    roles: frozenset[Role]
    sites: tuple[str, ...] = ()
    blinded: bool = False  # whether the trial keeps the arms from those who treat

    def role_for(self, permission: Permission) -> Role | None:
        return next((role for role in GRANTS[permission] if role in self.roles), None)

    def may(self, permission: Permission) -> bool:
        return self.role_for(permission) is not None

    def treats(self, site: str | None) -> bool:
        """Whether they enrol at this site; None is the implicit site of a trial without sites."""
        return Role.EDC in self.roles or self.works_at(site, Role.CLINICIAN)

    def works_at(self, site: str | None, role: Role) -> bool:
        return role in self.roles and (site is None or site in self.sites)

    def dispenses_at(self, site: str | None) -> bool:
        return Role.STATISTICIAN in self.roles or self.works_at(site, Role.PHARMACIST)

    def sees_details_at(self, site: str | None) -> bool:
        """A patient's strata, covariates and kit."""
        return Role.STATISTICIAN in self.roles or self.treats(site)

    def sees_arms_at(self, site: str | None) -> bool:
        return Role.STATISTICIAN in self.roles or (self.treats(site) and not self.blinded)
