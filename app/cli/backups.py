"""Commands that back up and restore a database."""

import typer

commands = typer.Typer()
