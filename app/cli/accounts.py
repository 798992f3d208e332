"""Commands for accounts and tokens."""

import sys
from typing import Annotated

import typer

from app.accounts import passwords, second_factors, tokens, users
from app.accounts.users import OPERATOR
from app.cli.database import opened
from app.errors import Invalid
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
    full_name: Annotated[str, typer.Option(help="The name that signatures print.")] = "",
) -> None:
    """Add an account. Without a password, print a one-time link for choosing one."""
    password = sys.stdin.readline().rstrip("\r\n") if password_stdin else None
    with opened() as database:
        added = users.add_user(database, OPERATOR, name, password, admin, full_name)
    print(f"Added {added.name}.")
    if password is None:
        password_link(name)


@user.command("list")
def list_users() -> None:
    """List the accounts: name, state, rights, way of signing in and printed name."""
    with opened() as database:
        for item in users.list_users(database, OPERATOR):
            state = "disabled" if item.disabled else "active"
            rights = "administrator" if item.is_admin else "user"
            way = "password" if item.has_password else "no password"
            way = "two-step" if item.has_second_factor else way
            print(item.name, state, rights, way, item.full_name or "", sep="\t")


@user.command("edit")
def edit_user(
    name: str,
    full_name: Annotated[str | None, typer.Option(help="The name that signatures print.")] = None,
    admin: Annotated[bool | None, typer.Option(help="May manage accounts.")] = None,
) -> None:
    """Change an account's printed name, or whether it is an administrator's."""
    if full_name is None and admin is None:
        raise Invalid("Give --full-name, --admin or --no-admin.")
    with opened() as database:
        if full_name is not None:
            users.set_full_name(database, OPERATOR, name, full_name)
        if admin is not None:
            users.set_admin(database, OPERATOR, name, admin)


@user.command("reset-totp")
def reset_second_factor(name: str) -> None:
    """Turn off two-step sign-in for someone who has lost their app, and end their sessions."""
    with opened() as database:
        second_factors.reset(database, OPERATOR, name)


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
