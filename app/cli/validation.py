"""The command that checks an installed copy."""

import typer

commands = typer.Typer()
