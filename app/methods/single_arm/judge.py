"""A look at a single-arm trial."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from app.design import Design
from app.design.outcomes.binary import success_rate
from app.interim.ending import Verdicts
from app.interim.findings import Conclusions, Situation
from app.interim.kind import OutcomeKind
from app.interim.method import Judge, judged
from app.interim.results import AfterStopping, Chances, Conclusion, PriorName, SingleArmResult
from app.methods.single_arm.gates import gate_of, planned_gate, table_for
from app.outcomes.sensitivity import USUAL_PRIORS
from app.stats.bayes.beta import Beta
from app.stats.bayes.contrasts import LEVEL
from app.stats.bayes.opinions import beta_opinion
from app.stats.inference.sample import VALUE
from app.stats.single_arm.prediction import predict_rate
from app.stats.single_arm.rules import Thresholds
from app.stats.single_arm.table import Gate, Table, after_stopping
from app.stats.stopping import CONTINUE


class SingleArmJudge(Judge):
    def __init__(self, now: Situation, kind: OutcomeKind) -> None:
        super().__init__(now, kind)
        position, data = now.position, now.data
        self._outcomes, self._successes = data.count, int(data.totals(data.sample[:, VALUE])[0])
        self._place = len(position.kept)
        self._table = table_for(now.design, position.kept, position.counts, position.guide)
        if position.standing:
            self._end_with(gate_of(position.standing).efficacy)
        elif not self._outcomes:
            self._end_with(math.inf)  # a prior alone is no success

    def _end_with(self, needed: float) -> None:
        self._table = Table([*self._table[:-1], Gate(self._outcomes, efficacy=needed)])

    def verdicts(self) -> Verdicts:
        gate = self._table[self._place]
        return judged(self.now, gate.efficacy, gate.futility)

    def conclusions(self, verdicts: Verdicts, dropping: Sequence[int]) -> Conclusions:
        design = self.now.design
        this, *later = self._table[self._place :]
        if not self.now.position.may_claim(0):
            this = this._replace(efficacy=math.inf)
        result = self._result(ended=verdicts.recommendation != CONTINUE)
        return Conclusions(
            planned_gate(design, this),
            [planned_gate(design, gate) for gate in later],
            fields={
                "futility_binding": True,
                "measure": "success rate",
                "interval_level": 1 - 2 * design.monitoring.alpha,
                "single_arm": result,
                "sensitivity": list(_conclusions(design, self._successes, self._outcomes)),
            },
            warnings=list(self._warnings(result)),
        )

    @property
    def _is_guided(self) -> bool:
        position = self.now.position
        return bool(position.guide or (position.end and position.end.after_seeing_results))

    def _result(self, ended: bool) -> SingleArmResult:
        design, successes, outcomes = self.now.design, self._successes, self._outcomes
        (rule, frame), rest = design.single_arm, self._table.after(outcomes, successes)
        tested = frame.hypothesis
        evidence = rule.evidence(frame, outcomes) if rest and isinstance(rule, Thresholds) else None
        return SingleArmResult(
            prob_above_null=tested.prob_above(successes, outcomes),
            nominal_p=tested.p_value(successes, outcomes),
            rule_evidence=None if evidence is None else evidence[successes],
            success=None if self._is_guided else _chances(design, self._table),
            conditional_success=_chances(design, rest) if rest else None,
            predictive_success=(
                rest.endings(tested.prior.updated(successes, outcomes)).success if rest else None
            ),
            prediction=(
                predict_rate(tested, successes, outcomes, rest[-1].outcomes, rule.target_rate)
                if rest
                else None
            ),
            after_stopping=self._after_stopping() if ended else None,
        )

    def _after_stopping(self) -> AfterStopping | None:
        position, (rule, frame) = self.now.position, self.now.design.single_arm
        overruled = any(look.arms[0].verdict for look in position.kept)
        if self._is_guided or overruled or not self._outcomes:
            return None
        so_far, alpha = Table(self._table[: self._place + 1]), frame.hypothesis.alpha
        found = after_stopping(so_far, self._successes, rule.null_rate, alpha)
        short_of_standing = position.standing and self._successes < so_far[-1].efficacy
        if found.p_value <= alpha and (short_of_standing or not position.may_claim(0)):
            return None  # it would claim what the way that the trial ended rules out
        interval = found.lower, found.upper
        return AfterStopping(p_value=found.p_value, estimate=found.estimate, interval=interval)

    def _warnings(self, result: SingleArmResult) -> Iterator[str]:
        design, last = self.now.design, self._table[-1]
        for look in self.now.position.kept:
            if look.arms[0].verdict:
                yield f"The rule said to stop at look {look.number}, and the trial went on."
        if result.success and result.success.null > design.monitoring.alpha:
            yield (
                "With the looks as they have fallen the type I error is "
                f"{result.success.null:.3g}, above alpha ({design.monitoring.alpha:g})."
            )
        if not self.now.position.final and last.outcomes < design.max_count:
            yield (
                f"The trial can reach only {last.outcomes:,} outcomes. Predictions count on that, "
                f"but interim stopping counts stay those for {design.max_count:,}."
            )


def _chances(design: Design, table: Table) -> Chances:
    rule = design.single_arm[0]
    null, target = (table.endings(rate).success for rate in (rule.null_rate, rule.target_rate))
    return Chances(null=null, target=target)


def _conclusions(design: Design, successes: int, outcomes: int) -> Iterator[Conclusion]:
    rule, frame = design.single_arm
    priors: dict[PriorName, Beta] = {
        "design": frame.hypothesis.prior,
        **USUAL_PRIORS,
        "skeptical": beta_opinion(rule.null_rate, rule.target_rate),
        "enthusiastic": beta_opinion(rule.target_rate, rule.null_rate),
    }
    for name, prior in priors.items():
        tested, posterior = (
            frame.hypothesis._replace(prior=prior),
            prior.updated(successes, outcomes),
        )
        yield Conclusion(
            arm=design.arms[0],
            prior=name,
            shapes=[success_rate(design.outcome, prior)],  # flipping twice gives the event's
            probability=tested.prob_above(successes, outcomes),
            convinced=tested.convinces(np.array(successes), outcomes),
            median=posterior.interval(0)[0],
            interval=posterior.interval(LEVEL),
        )
