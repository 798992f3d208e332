"""Running the checks, and what came of it."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from pydantic import computed_field

from app.errors import Invalid
from app.models import Output
from app.validation.bench import Bench
from app.validation.checks import CaseResult, Family
from app.validation.families import FAMILIES
from app.validation.installation import Installation, describe


class CheckResult(Output):
    title: str
    cases: list[CaseResult]


class FamilyResult(Output):
    name: str
    title: str
    slow_cases_left_out: int
    checks: list[CheckResult]

    @property
    def cases(self) -> list[CaseResult]:
        return [case for check in self.checks for case in check.cases]

    @property
    def values(self) -> int:
        return sum(len(case.figures) for case in self.cases)

    @property
    def failed(self) -> int:
        return sum(not case.ok for case in self.cases)


class Validation(Output):
    started_at: datetime
    finished_at: datetime
    installation: Installation
    families_left_out: list[str]
    families: list[FamilyResult]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def ok(self) -> bool:
        return not any(family.failed for family in self.families)

    @property
    def verdict(self) -> str:
        cases = sum(len(family.cases) for family in self.families)
        if not self.ok:
            return f"FAILED: {sum(f.failed for f in self.families):,} of {cases:,} cases deviate."
        values = sum(family.values for family in self.families)
        return f"Passed: all {values:,} values of {cases:,} cases are within tolerance."

    @property
    def scope(self) -> str:
        gaps = []
        if self.families_left_out:
            gaps.append(f"These families were not run: {', '.join(self.families_left_out)}.")
        if slow := sum(family.slow_cases_left_out for family in self.families):
            gaps.append(f"{slow} slow simulations were not run; --full adds them.")
        return " ".join(gaps) or "Every case was run."


def choose(names: Sequence[str]) -> list[Family]:
    """All of them, if none is named."""
    if unknown := [name for name in names if name not in FAMILIES]:
        raise Invalid(f"There is no family “{unknown[0]}”. Choose from {', '.join(FAMILIES)}.")
    return [family for name, family in FAMILIES.items() if name in names or not names]


def _run(family: Family, full: bool) -> FamilyResult:
    bench, checks, left_out = Bench(), [], 0
    for check in family.checks:
        chosen = [case for case in check.cases if full or not case.get("slow")]
        left_out += len(check.cases) - len(chosen)
        results = [check.run(bench, case) for case in chosen]
        checks.append(CheckResult(title=check.title, cases=results))
    return FamilyResult(
        name=family.name, title=family.title, slow_cases_left_out=left_out, checks=checks
    )


def validate(
    families: Sequence[Family], full: bool, progress: Callable[[FamilyResult], None]
) -> Validation:
    started_at, installation, results = datetime.now(UTC), describe(), []
    for family in families:
        results.append(_run(family, full))
        progress(results[-1])
    return Validation(
        started_at=started_at,
        finished_at=datetime.now(UTC),
        installation=installation,
        families_left_out=[name for name in FAMILIES if name not in {f.name for f in families}],
        families=results,
    )
