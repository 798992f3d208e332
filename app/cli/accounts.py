"""Commands for accounts and tokens."""

import sys
from typing import Annotated

import typer

from app.accounts import passwords, tokens, users
from app.accounts.users import OPERATOR
from app.cli.database import opened
from app.settings import Settings

user = typer.Typer(no_args_is_help=True, help="Manage accounts.")
token = typer.Typer(no_args_is_help=True, help="Manage API tokens.")


@user.command("add")
def add_user(
    name: str,
    admin: Annotated[bool, typer.Option("--admin", help="May manage accounts.")] = False,
    password_stdin: Annotated[
        bool, typer.Option("--password-stdin", help="Read the password from standard input.")
    ] = False,
) -> None:
    """Add an account. Without a password, print a one-time link for choosing one."""
    password = sys.stdin.readline().rstrip("\r\n") if password_stdin else None
    with opened() as database:
        print(f"Added {users.add_user(database, OPERATOR, name, password, admin).name}.")
    if password is None:
        password_link(name)


@user.command("link")
def password_link(name: str) -> None:
    """Print a one-time link for choosing a new password."""
    with opened() as database:
        path = passwords.password_link(database, OPERATOR, name)
    print(f"To choose a password: {Settings().address('http://127.0.0.1:8000')}{path}")


@user.command("disable")
def disable_user(name: str) -> None:
    """Stop an account's password, sessions and tokens from working."""
    with opened() as database:
        users.set_disabled(database, OPERATOR, name, True)


@user.command("enable")
def enable_user(name: str) -> None:
    """Let a disabled account work again."""
    with opened() as database:
        users.set_disabled(database, OPERATOR, name, False)


@token.command("create")
def create_token(
    name: str,
    label: Annotated[str, typer.Option(help="What the token is for.")] = "",
    trial: Annotated[str, typer.Option(help="The only trial that it reaches.")] = "",
) -> None:
    """Print a new token for the account NAME. It cannot be shown again."""
    with opened() as database:
        print(tokens.create_token(database, name, tokens.NewToken(label=label, trial=trial)))


@token.command("list")
def list_tokens(name: str) -> None:
    """List an account's tokens: number, date, state, label and trial."""
    with opened() as database:
        for item in tokens.list_tokens(database, name):
            state = "revoked" if item.revoked_at else "active"
            print(
                item.id, item.created_at.date(), state, item.label, item.only_trial or "", sep="\t"
            )


@token.command("revoke")
def revoke_token(number: Annotated[int, typer.Argument(min=1, max=2**31 - 1)]) -> None:
    """Revoke a token by its number."""
    with opened() as database:
        tokens.revoke_token(database, OPERATOR, number)
