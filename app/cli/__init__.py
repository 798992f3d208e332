"""The command line. Slow or large imports wait for the commands that need them."""

from typing import Annotated

import typer

from app import __version__
from app.cli import accounts, backups, records, running, validation
from app.errors import exit_on_refusal

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.add_typer(running.commands)
cli.add_typer(records.commands)
cli.add_typer(backups.commands)
cli.add_typer(validation.commands)
cli.add_typer(accounts.user, name="user")
cli.add_typer(accounts.token, name="token")


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan, randomise and monitor sequential clinical trials."""


def main() -> None:
    with exit_on_refusal():
        cli(prog_name="seqtrial")
