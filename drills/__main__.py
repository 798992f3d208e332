"""python -m drills NAME: see docs/operations.md. Exits with 1 if a check fails."""

import argparse
import signal
import sys
from pathlib import Path

from drills import crashes, limits, outages, scale
from drills.checks import Checks
from drills.equipment import Missing

parser = argparse.ArgumentParser(prog="drills")
names = parser.add_subparsers(required=True)


def _drill(module, **sizes):
    options = names.add_parser(module.__name__.removeprefix("drills."), help=module.__doc__)
    options.add_argument("--database", choices=["sqlite", "postgresql"], help="both, if left out")
    for name, default in sizes.items():
        options.add_argument(f"--{name}", type=int, default=default, help=f"default {default:,}")
    options.set_defaults(run=module.run)
    return options


_drill(crashes, patients=20_000, clients=50, processes=4, kills=6, seed=1)
_drill(outages)
_drill(limits)
_drill(scale, patients=200_000, trials=100).add_argument(
    "--keep", type=Path, help="a file for the filled database, which later runs reuse"
)

sizes = vars(parser.parse_args())
run, chosen, checks = sizes.pop("run"), sizes.pop("database"), Checks()
# So that servers are stopped and disks unmounted.
signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped."))
for backend in [chosen] if chosen else ["sqlite", "postgresql"]:
    print(backend, flush=True)
    try:
        run(checks, backend, **sizes)
    except Missing as reason:
        checks(False, f"could not go on: {reason}")
sys.exit(checks.summary())
