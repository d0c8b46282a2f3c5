"""`gatilho users`: who may use the monitor. These edit the users file, which a running monitor follows."""

from datetime import date, timedelta
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ....engine.intake.router import today_in_sao_paulo
from ....models.records import describe
from ....web.access.users import User, Users, editing, read_users
from ... import options
from ...settings import settings
from ...terminal import Usage, err, out, print_table

app = typer.Typer(no_args_is_help=True, help="Name people and services, and issue and revoke their tokens.")


class _Role(StrEnum):
    reader = "reader"
    operator = "operator"
    approver = "approver"


_Name = Annotated[str, typer.Argument(metavar="NAME", help="Lower-case letters, digits and . _ @ -")]
_File = Annotated[Path | None, typer.Option("--users", metavar="FILE", help="Default: users.json in the data folder.")]
_Days = Annotated[int | None, typer.Option(min=1, max=36_500, help="How long the token lasts. Default: for ever.")]


@app.command()
def add(
    name: _Name,
    role: Annotated[list[_Role], typer.Option(help="May be given more than once. Every role reads.")],
    service: Annotated[bool, typer.Option("--service", help="A program. Four eyes do not hold its records.")] = False,
    book: Annotated[list[str] | None, typer.Option(help="Limit the user to these books.")] = None,
    party: Annotated[list[str] | None, typer.Option(help="Limit the user to these parties' contracts.")] = None,
    login: Annotated[
        str | None, typer.Option(help="The person's e-mail at the OpenID provider. No token is issued.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Give a user these rights, keeping the tokens.")] = False,
    days: _Days = None,
    users: _File = None,
    data_dir: options.DataDir = None,
) -> None:
    """Add a user, and print a token."""
    if service and (login or _Role.approver in role):
        raise Usage("a service can neither log in nor approve: those are for people")
    fields = {"roles": sorted({each.value for each in role}), "books": book or [], "parties": party or []}
    try:
        user = User.model_validate(fields | {"service": service, "login": login})
    except ValueError as error:
        raise Usage(describe(error)) from None
    path, issued = settings(users=users, data_dir=data_dir).users_file, None
    with editing(path) as file:
        if replace:
            user.tokens = _user(file, name).tokens
        elif name in file.users:
            raise Usage(f"{name} is a user already: say --replace, or use `gatilho users token`")
        elif not login:
            issued = user.issue(_last_day(days))
        for other, known in file.users.items():
            if login and other != name and (known.login or "").lower() == login.lower():
                raise Usage(f"{other} already logs in as {login}")
        file.users[name] = user
    err.print(f"{name} is in {path}: {user}.")
    if issued:
        _print_token(*issued)


@app.command()
def token(name: _Name, days: _Days = None, users: _File = None, data_dir: options.DataDir = None) -> None:
    """Issue a user another token. The earlier ones still work."""
    with editing(settings(users=users, data_dir=data_dir).users_file) as file:
        issued = _user(file, name).issue(_last_day(days))
    _print_token(*issued)


@app.command()
def revoke(
    name: _Name,
    token: Annotated[str | None, typer.Option(metavar="ID", help="Only this token, by its id in `list`.")] = None,
    users: _File = None,
    data_dir: options.DataDir = None,
) -> None:
    """Remove a user, or one token. It fails from the next request on."""
    with editing(settings(users=users, data_dir=data_dir).users_file) as file:
        user = _user(file, name)
        if token is None:
            del file.users[name]
        elif token in (each.id for each in user.tokens):
            user.tokens = [each for each in user.tokens if each.id != token]
        else:
            raise Usage(f"{name} has no token with that id: see `gatilho users list`")
    out.print(f"Token {token} of {name} is revoked." if token else f"{name} is no longer a user.")


@app.command("list")
def list_users(users: _File = None, data_dir: options.DataDir = None) -> None:
    """Print every user's rights and token ids."""
    named = read_users(settings(users=users, data_dir=data_dir).users_file).users
    rows = (
        (name, user, ", ".join(f"{each.id} on {each.expires}" for each in user.tokens if each.expires))
        for name, user in sorted(named.items())
    )
    print_table(("user", "rights", "tokens that expire"), rows)


def _user(file: Users, name: str) -> User:
    if name not in file.users:
        raise Usage(f"there is no user {name!r}")
    return file.users[name]


def _last_day(days: int | None) -> date | None:
    return today_in_sao_paulo() + timedelta(days) if days else None


def _print_token(name: str, secret: str) -> None:
    err.print(f"Token {name} follows. Only its hash is kept, so it cannot be shown again.")
    print(secret)
