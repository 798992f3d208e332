"""python -m benchmarks: see docs/performance.md."""

import argparse

from benchmarks import (
    assignments,
    boundaries,
    exports,
    growth,
    horizon,
    imports,
    looks,
    priors,
    regression,
    simulations,
    single_arm,
)
from tests.support.databases import postgresql_is_missing

CALCULATIONS = {
    "boundaries": boundaries.run,
    "single-arm": single_arm.run,
    "priors": priors.run,
    "horizon": horizon.run,
    "growth": growth.simulation,
    "regression": regression.run,
}
ON_A_DATABASE = {
    "assignments": lambda backend: assignments.run(backend, options.patients),
    "imports": imports.run,
    "exports": exports.run,
    "looks": looks.run,
    "growth-look": growth.look,
    "simulations": simulations.run,
}

parser = argparse.ArgumentParser(prog="benchmarks")
parser.add_argument("--only", choices=[*CALCULATIONS, *ON_A_DATABASE])
parser.add_argument("--database", choices=["sqlite", "postgresql"])
parser.add_argument("--patients", type=int, default=100_000, help="in the large trial")
options = parser.parse_args()

for name, run in CALCULATIONS.items():
    if options.only in {None, name}:
        run()

backends = [options.database] if options.database else ["sqlite", "postgresql"]
for backend in [] if options.only in CALCULATIONS else backends:
    if backend == "postgresql" and (reason := postgresql_is_missing()):
        print(f"postgresql: skipped ({reason})")
        continue
    print(backend, flush=True)
    for name, run in ON_A_DATABASE.items():
        if options.only in {None, name}:
            run(backend)
