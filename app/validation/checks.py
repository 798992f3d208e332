"""A check runs each of some cases in one way. A family holds the checks of one subject."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from app.models import Output
from app.validation.bench import Bench, Json
from app.validation.figures import Figure, Figures

Comparing = Callable[[Bench, Json], Figures]


class CaseResult(Output):
    source: str
    inputs: Json
    figures: list[Figure]
    error: str | None

    @property
    def ok(self) -> bool:
        return self.error is None and all(figure.ok for figure in self.figures)


@dataclass(frozen=True)
class Check:
    """`inputs` are the keys that tell its cases apart. A case marked `slow` needs a full run."""

    title: str
    cases: Sequence[Json]
    inputs: Sequence[str]
    compare: Comparing

    def run(self, bench: Bench, case: Json) -> CaseResult:
        """A case that breaks is a failure to report, and must not keep the others from running."""
        figures: list[Figure] = []
        try:
            figures.extend(self.compare(bench, case))
            error = None if figures else "Nothing was compared."
        except Exception as raised:
            error = f"{type(raised).__name__}: {raised}"
        inputs = {key: case[key] for key in self.inputs if key in case}
        return CaseResult(source=case["source"], inputs=inputs, figures=figures, error=error)


@dataclass(frozen=True)
class Family:
    name: str
    title: str
    checks: list[Check] = field(default_factory=list)

    def check(
        self, title: str, cases: Sequence[Json], *inputs: str
    ) -> Callable[[Comparing], Comparing]:
        def add(compare: Comparing) -> Comparing:
            self.checks.append(Check(title, cases, inputs, compare))
            return compare

        return add
