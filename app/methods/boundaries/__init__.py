"""Group-sequential boundaries for z, with the re-randomisation test beside them or in charge."""

from collections.abc import Iterator, Sequence

from app.design import Design
from app.interim.findings import Situation
from app.interim.history import Running
from app.interim.kind import OutcomeKind
from app.interim.method import Judge, Method, Prospect, why_no_comparison
from app.interim.results import PlannedLook
from app.interim.simulated import Simulated
from app.interim.timetable import Timetable
from app.methods.boundaries.judge import BoundaryJudge
from app.methods.boundaries.lines import as_planned_look, steps_at
from app.methods.boundaries.outlook import Outlook
from app.methods.boundaries.reading import walk
from app.methods.boundaries.simulated import SimulatedBoundaries, SimulatedReplays
from app.stats.boundaries.spending import CustomSpending


class Boundaries(Method):
    def planned_looks(self, design: Design) -> list[PlannedLook]:
        pairs = zip(design.planned_outcomes, design.plan.boundaries, strict=True)
        return [as_planned_look(design, count, boundary) for count, boundary in pairs]

    def alpha_spent(self, design: Design, counts: Sequence[float], final: bool) -> float | None:
        if final or not counts:
            return design.monitoring.alpha if final else 0.0
        timetable = Timetable(design.planned_outcomes, self.leeway)
        last = walk(design.plan, steps_at(design, timetable, 0, counts, ends=False))[-1]
        return float(f"{last.alpha_spent * (len(design.arms) - 1):.12g}")

    def why_no_test(self, now: Situation, kind: OutcomeKind) -> str | None:
        if any(each.has_z for each in now.compared) and now.data.amount:
            return None
        if problem := why_no_comparison(now):
            return problem
        if not now.data.count:
            return f"There is nothing to compare yet: there are no {now.design.outcome.counted}."
        return kind.why_no_z(now.compared)

    def judge(self, now: Situation, kind: OutcomeKind) -> Judge:
        return BoundaryJudge(now, kind)

    def corrections(self, design: Design) -> Iterator[str]:
        monitoring = design.monitoring
        if len(design.arms) > 2 and not monitoring.by_replays:
            yield "each comparison's boundaries and prospects follow its own information"
            if monitoring.sides == 2:
                yield "a harmful arm is dropped, and does not stop the others"
        if isinstance(monitoring.efficacy, CustomSpending):
            yield "a look that was planned to spend nothing has no efficacy boundary"

    def holds_error(self, design: Design) -> bool:
        return not design.monitoring.by_replays

    def replanned(
        self, design: Design, kind: OutcomeKind, trial: Running, counts: Sequence[float]
    ) -> list[PlannedLook]:
        return Outlook(design, kind, trial, counts, self.leeway).looks()

    def prospects(
        self, design: Design, kind: OutcomeKind, trial: Running, counts: Sequence[float]
    ) -> list[Prospect]:
        return Outlook(design, kind, trial, counts, self.leeway).prospects()

    def prospects_cost(self, design: Design) -> int:
        return len(design.planned_outcomes) * len(design.arms)

    def simulated(self, design: Design) -> Simulated:
        by_replays = design.monitoring.by_replays
        return SimulatedReplays(design) if by_replays else SimulatedBoundaries(design)
