"""Commands that check and move what is stored."""

from typing import Annotated

import typer

from app.cli.database import opened

commands = typer.Typer()


@commands.command()
def verify(trial: Annotated[str | None, typer.Argument(help="All, if left out.")] = None) -> None:
    """Check the logs and replay every assignment. Exits with 1 if anything is off."""
    from app.trials.verification import verify_installation

    with opened() as database:
        results = list(verify_installation(database, trial))
    if not results:
        print("There are no trials.")
    for result in results:
        print(
            f"{result.trial}: {'ok' if result.ok else 'FAILED'} ({result.entries} entries, "
            f"{result.assignments} assignments replayed, head {result.chain_head})"
        )
        for problem in result.problems:
            print(f"  {problem}")
    raise typer.Exit(0 if all(result.ok for result in results) else 1)
