"""Running a trial that is randomised elsewhere, a few counts at a time."""

import numpy as np
from scipy import stats

from tests.support.pages import words
from tests.support.unit import EXTERNAL, T, ok

TWO_LOOKS = {"looks": [0.5, 1]}


class Course:
    """Counts are (events, patients) by arm. Each patient's identifier is their arm and number."""

    def __init__(self, unit, max_patients, monitoring=TWO_LOOKS, arms=("c", "t"), **design):
        self.unit, self.api = unit, unit.statistician
        self._enrolled, self._pending = dict.fromkeys(arms, 0), {}
        design = {"allocation": EXTERNAL, "arms": list(arms), "monitoring": monitoring} | design
        unit.start(max_patients=max_patients, **design)

    def _upload(self, values, **options):
        rows = "".join(f"{arm}{number},{arm},{value}\n" for (arm, number), value in values.items())
        return self.unit.upload("patient_id,arm,outcome\n" + rows, **options)

    def _new(self, arm, count):
        first, self._enrolled[arm] = self._enrolled[arm], self._enrolled[arm] + count
        return [(arm, number) for number in range(first, first + count)]

    def send(self, counts, **options):
        values = {}
        for arm, (events, n) in counts.items():
            values |= {patient: int(i < events) for i, patient in enumerate(self._new(arm, n))}
        return self._upload(values, **options)

    def add(self, **counts):
        ok(self.send(counts))

    def add_pending(self, **counts):
        self._pending = {arm: self._new(arm, count) for arm, count in counts.items()}
        ok(self._upload({patient: "" for own in self._pending.values() for patient in own}))

    def follow_up(self, **events):
        """The pending patients' outcomes arrive."""
        pending = self._pending.items()
        ok(
            self._upload(
                {p: int(i < events[arm]) for arm, own in pending for i, p in enumerate(own)}
            )
        )

    def correct(self, arm, numbers, value):
        ok(self._upload({(arm, number): value for number in numbers}, reason="Source check"))

    def lose_pending(self):
        for arm, number in (patient for own in self._pending.values() for patient in own):
            gone = {"status": "lost", "reason": "Moved away"}
            ok(self.unit.edc.put(f"{T}/patients/{arm}{number}/status", json=gone))

    def look(self, **body):
        return self.unit.look(**body)

    def decide(self, decision, *drop_arms):
        body = {"decision": decision, "reason": "The committee met", "drop_arms": list(drop_arms)}
        ok(self.api.post(f"{T}/decisions", json=body), 201)

    def lock(self, action="lock"):
        ok(self.api.post(f"{T}/{action}", json={"reason": "The data are clean"}))

    def get(self, path, **query):
        return ok(self.api.get(T + path, params=query))

    def page(self, path):
        return words(self.unit.browser("statistician").get(T + path))

    def final_report(self):
        return self.page("/reports/final")


def pooled_z(control, arm):
    """The textbook statistic for two rates, each given as (events, patients)."""
    (a, m), (b, n) = control, arm
    rate = (a + b) / (m + n)
    return (b / n - a / m) / np.sqrt(rate * (1 - rate) * (1 / m + 1 / n))


FIXED_SAMPLE = stats.norm.isf(0.025)
