"""The cases of `seqtrial validate`, sent through the API."""

import json

from app.validation.bench import Bench
from tests.support.analyzing import fit
from tests.support.calculating import calculate
from tests.support.unit import ok


class ApiBench(Bench):
    """It keeps its replies, so that a test can ask more of one without computing it again."""

    def __init__(self, unit):
        self.unit, self._replies, self.trial = unit, {}, None

    def _once(self, key, compute):
        key = json.dumps(key, sort_keys=True, default=repr)
        if key not in self._replies:
            self._replies[key] = compute()
        return self._replies[key]

    def calculate(self, name, **body):
        return self._once([name, body], lambda: calculate(self.unit, name, **body))

    def analyze(self, table, **asked):
        return self._once([table, asked], lambda: fit(self.unit, table, **asked))

    def run_trial(self, fields, steps):
        self.unit.start(**fields)
        self.trial = {"imports": [], "looks": []}
        for data, request in steps:
            if data:
                self.trial["imports"].append(ok(self.unit.upload(data)))
            self.trial["looks"].append(self.unit.look(**request))
        return self.trial | {"problems": self.unit.problems()}


def passes(check, bench, case):
    result = check.run(bench, case)
    assert result.error is None
    assert [figure for figure in result.figures if not figure.ok] == [], result.inputs
    return True
