"""Commands that check and move what is stored."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.accounts import users
from app.accounts.log import verify_account_log
from app.cli.database import opened
from app.cli.files import new_file
from app.errors import Invalid

if TYPE_CHECKING:
    from app.trials.verification import Verification

commands = typer.Typer()
archive = typer.Typer(no_args_is_help=True, help="Move a whole trial as one file.")
commands.add_typer(archive, name="archive")

_USER = typer.Option(help="The account in whose name it is done.")


def _report(results: "list[Verification]", failed: bool = False) -> None:
    for result in results:
        print(
            f"{result.trial}: {'ok' if result.ok else 'FAILED'} ({result.entries} entries, "
            f"{result.assignments} assignments replayed, head {result.chain_head})"
        )
        for problem in result.problems:
            print(f"  {problem}")
    raise typer.Exit(int(failed or not all(result.ok for result in results)))


@commands.command()
def verify(
    trial: Annotated[str | None, typer.Argument(help="All, if left out.")] = None,
    head: Annotated[str, typer.Option(help="A report's chain head, which TRIAL must hold.")] = "",
) -> None:
    """Check the logs and replay every assignment. Exits with 1 if anything is off."""
    from app.trials.verification import Expectation, verify_installation

    if head and not trial:
        raise Invalid.at("--head", "Name the trial that it is from.")
    with opened() as database:
        results = list(verify_installation(database, trial, Expectation(head=head)))
        with database.read() as connection:
            off = [] if trial else verify_account_log(connection)
    if not results:
        print("There are no trials.")
    for problem in off:
        print(f"accounts: FAILED. {problem}")
    _report(results, bool(off))


@archive.command("write")
def write_archive(
    trial: str,
    file: Annotated[Path, typer.Argument(dir_okay=False, help="A new file.")],
    user: Annotated[str, _USER],
) -> None:
    """Write a whole trial to one file. USER must be one of its statisticians."""
    from app.exchange import archives

    with opened() as database, new_file(file) as out:
        archives.write_archive(database, users.acting_as(database, user), trial, out)
    print(f"Wrote {file}.")


@archive.command("verify")
def verify_archive(file: typer.FileBinaryRead) -> None:
    """Check an archive, with no database. Exits with 1 if anything is off."""
    from app.exchange.archives import read_archive
    from app.trials import archives

    _report([archives.verify_archive(read_archive(file))])


@archive.command("open")
def open_archive(file: typer.FileBinaryRead, user: Annotated[str, _USER]) -> None:
    """Open an archive as a copy to be read, with USER as its statistician."""
    from app.exchange.archives import read_archive
    from app.trials import archives

    found = read_archive(file)
    with opened() as database:
        _report([archives.open_archive(database, users.acting_as(database, user), found)])
