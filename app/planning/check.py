"""The check of a trial's design: does its type I error hold? It runs as a simulation."""

import json
import math
from dataclasses import replace
from typing import Literal

from pydantic import Field, ValidationError

from app.accounts.users import Actor
from app.design import Design
from app.errors import Invalid, NotFound
from app.methods import simulated
from app.models import Output, read_stored
from app.planning import simulations
from app.planning.null_scenarios import NewCheck, null_scenarios
from app.planning.request import SimulationRequest, work_of_a_run
from app.planning.results import Findings, Result
from app.stats.allocation.complete import Complete
from app.stats.allocation.permuted_blocks import PermutedBlocks
from app.stats.allocation.rule import SITE
from app.stats.simulation.scenario import Scenario
from app.store import jobs, log
from app.store.database import Database
from app.trials.access import Permission
from app.trials.standing import entries_of
from app.trials.trial import changing, reading
from app.trials.vocabulary import Action

# A minute or two, in patients of the quickest rule.
_WORK = 8e9
_MOST_RUNS, _FEWEST_RUNS = 40_000, 1_000
# Standard errors. A design that just holds its level passes a dozen scenarios 98% of the time.
_DOUBT = 3


class Finding(Output):
    scenario: Scenario
    type_i_error: float
    monte_carlo_error: float
    exceeds: bool


class Check(Output):
    status: Literal["none", "outdated", "queued", "running", "done", "failed", "cancelled"] = Field(
        description="`outdated` if the design has changed since."
    )
    progress: float = 0
    level: float = Field(description="The design's alpha.")
    runs: int | None = None
    holds: bool | None = None
    summary: str | None = None
    remedies: list[str] = []
    findings: list[Finding] = []


def _as_checked(design: Design) -> Design:
    """Return the design to simulate. Its level must hold even if it ignores optional futility."""
    monitoring, rule = design.monitoring, design.allocation
    changes: dict[str, object] = {"title": "Design check", "description": ""}
    if monitoring.futility and not monitoring.futility.binding:
        changes["monitoring"] = monitoring.model_copy(update={"futility": None})
    if rule.external:
        changes["allocation"] = (
            PermutedBlocks(stratify_by=[]) if len(design.arms) > 1 else Complete()
        )
    if SITE not in (*design.analysis_factors, *rule.balanced_factors(design.setting)):
        changes["sites"] = []
    return design.model_copy(update=changes)


def _bearing(checked: Design) -> str:
    """Return all that the check's result depends on, so that no other change outdates it."""
    setting, monitoring, rule = checked.setting, checked.monitoring, checked.allocation
    if not (rule.adaptive or monitoring.decides_by_priors):
        setting = replace(setting, priors=())
    # With a control, this threshold serves predictions alone.
    unused = {"posterior_threshold"} if len(checked.arms) > 1 else set()
    tested = checked.statistic, checked.outcome.sign, checked.max_count
    return repr((setting, tested, rule.model_dump(), monitoring.model_dump(exclude=unused)))


def start_check(database: Database, actor: Actor, trial_id: str, check: NewCheck) -> Check:
    with reading(database, actor, trial_id, Permission.MANAGE) as trial:
        design = _as_checked(trial.design)
    scenarios = null_scenarios(design, check)
    affordable = int(_WORK / (work_of_a_run(design) * len(scenarios))) // 1000 * 1000
    runs = check.runs or min(max(affordable, _FEWEST_RUNS), _MOST_RUNS)
    try:
        request = SimulationRequest(design=design, scenarios=scenarios, runs=runs, seed=1)
    except ValidationError as error:
        raise Invalid.from_validation(error.errors(), None) from error
    job = simulations.start(database, actor, request).id
    facts = {"simulation": job, "owner": actor.user_id, "design_hash": log.digest(_bearing(design))}
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        trial.record(Action.CHECKED, facts)
    return get_check(database, actor, trial_id)


def get_check(database: Database, actor: Actor, trial_id: str) -> Check:
    """The latest, whoever started it. It holds no data of the trial."""
    with reading(database, actor, trial_id, Permission.SEE_DESIGN) as trial:
        entries = entries_of(trial, Action.CHECKED)
    design, level = trial.design, trial.design.monitoring.alpha
    if not entries:
        return Check(status="none", level=level)
    facts = json.loads(entries[-1].facts)
    try:
        job = jobs.find(database, facts["owner"], simulations.KIND, facts["simulation"], whole=True)
    except NotFound:  # its owner has deleted it
        return Check(status="none", level=level)
    request = read_stored(SimulationRequest, job.request)
    if _bearing(request.design) != _bearing(_as_checked(design)):
        return Check(status="outdated", level=level)
    if not job.result:
        return Check(status=job.status, progress=job.progress, level=level, summary=job.error)
    results = read_stored(Findings, job.result).designs[0].results
    return _verdict(design, results, request.runs)


def _verdict(design: Design, results: list[Result], runs: int) -> Check:
    level = design.monitoring.alpha
    bar = level + _DOUBT * math.sqrt(level * (1 - level) / runs)
    findings = [
        Finding(
            scenario=result.scenario,
            type_i_error=result.rejection_rate or 0,
            monte_carlo_error=result.monte_carlo_error.rejection_rate or 0,
            exceeds=(result.rejection_rate or 0) > bar,
        )
        for result in results
    ]
    worst = max(findings, key=lambda finding: finding.type_i_error)
    failing = [finding for finding in findings if finding.exceeds]
    steady = any(not finding.scenario.drift for finding in failing)
    if failing:
        when = "even with no trend in time" if steady else "when outcomes drift over time"
        summary = (
            f"The type I error exceeds its level of {level:g} {when}. It reaches "
            f"{worst.type_i_error:.3g}, and is too high in {len(failing)} of "
            f"{len(findings)} scenarios."
        )
    else:
        summary = (
            f"No scenario shows a type I error above its level of {level:g} by more than chance. "
            f"The highest is {worst.type_i_error:.3g}, and one above {bar:.3g} would have failed."
        )
    return Check(
        status="done",
        progress=1,
        level=level,
        runs=runs,
        holds=not failing,
        summary=summary,
        remedies=list(simulated(design).remedies(worst.type_i_error)) if failing else [],
        findings=findings,
    )
