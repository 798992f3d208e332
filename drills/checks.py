"""What a drill found."""

from app.trials.verification import verify_installation


class Checks:
    def __init__(self):
        self.failed = 0

    def __call__(self, passed, words):
        self.failed += not passed
        print(f"  {'ok    ' if passed else 'FAILED'} {words}", flush=True)

    def note(self, words):
        print(f"         {words}", flush=True)

    def verify(self, database):
        results = list(verify_installation(database, None))
        problems = [problem for result in results for problem in result.problems]
        entries = sum(result.entries for result in results)
        self(results and not problems, f"{entries:,} entries verify {' '.join(problems[:3])}")

    def summary(self):
        return f"Checks that failed: {self.failed}." if self.failed else None
