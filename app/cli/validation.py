"""The command that checks an installed copy."""

from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.files import new_file

if TYPE_CHECKING:
    from app.validation.run import FamilyResult

commands = typer.Typer()


def _print(family: "FamilyResult") -> None:
    verdict = "FAILED" if family.failed else "ok"
    print(
        f"{family.name}: {verdict} ({len(family.cases)} cases, {family.values} values)", flush=True
    )
    for check in family.checks:
        for number, case in enumerate(check.cases, 1):
            faults = [
                f"{f.quantity} is {f.computed}, and not {f.expected} within {f.tolerance:.2g}"
                for f in case.figures
                if not f.ok
            ]
            for fault in filter(None, [*faults, case.error]):
                print(f"  {check.title}, case {number}: {fault}")


@commands.command()
def validate(
    output: Annotated[
        Path, typer.Option(exists=True, file_okay=False, help="The folder for the report.")
    ] = Path(),
    full: Annotated[bool, typer.Option("--full", help="Add the slow simulations.")] = False,
    only: Annotated[
        list[str] | None, typer.Option(help="A family of cases, such as boundaries. Repeatable.")
    ] = None,
) -> None:
    """Run the reference cases and write a report. Exits with 1 if any value deviates."""
    print("Loading the numerics. A new installation compiles them, for some minutes.", flush=True)
    from app.validation import report, run

    families = run.choose(only or [])
    stem = output / f"seqtrial-validation-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    with ExitStack() as stack:
        # Opened first, so that a folder that cannot be written wastes no run.
        files = {
            kind: stack.enter_context(new_file(stem.with_suffix(f".{kind}")))
            for kind in report.FORMATS
        }
        validation = run.validate(families, full, _print)
        for kind, file in files.items():
            file.write(report.FORMATS[kind](validation))
    print(validation.verdict, validation.scope, f"Wrote {stem}.html, .csv and .json.", sep="\n")
    raise typer.Exit(0 if validation.ok else 1)
