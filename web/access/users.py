"""The users file: named people and services, their roles and limits, and the hashes of their tokens."""

import fcntl
import hashlib
import os
import secrets
import tempfile
from collections.abc import Generator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...files.context import Unreadable
from ...files.ownership import give_to_folders_owner
from ...models.identity import Role, Scope
from ...models.records import describe
from ...models.values import Name

UserName = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9._@-]{0,63}$")]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Token(_Entry):
    id: str
    sha256: str
    issued: datetime
    expires: date | None = None


class User(_Entry):
    roles: list[Role] = Field(min_length=1)
    service: bool = False
    books: list[Name] = []
    parties: list[Name] = []
    login: str | None = None
    """What the OpenID provider calls this person."""
    tokens: list[Token] = []

    @property
    def scope(self) -> Scope | None:
        return Scope.of(self.books, self.parties)

    def issue(self, expires: date | None) -> tuple[str, str]:
        """A new token's id, and the token. It is random, so a plain hash protects it."""
        name = secrets.token_hex(4)
        token = f"gatilho_{name}_{secrets.token_urlsafe(32)}"
        issued = datetime.now(UTC).replace(microsecond=0)
        self.tokens.append(Token(id=name, sha256=hash_of(token), issued=issued, expires=expires))
        return name, token

    def __str__(self) -> str:
        parts = [
            "a service" if self.service else "a person",
            ", ".join(self.roles),
            self.books and f"books {', '.join(self.books)}",
            self.parties and f"parties {', '.join(self.parties)}",
            self.login and f"logs in as {self.login}",
            self.tokens and f"tokens {', '.join(token.id for token in self.tokens)}",
        ]
        return "; ".join(part for part in parts if isinstance(part, str))


class Users(_Entry):
    secret: str = Field(min_length=32, repr=False)
    """It encrypts the dashboard's cookies, and limited users' cursors."""
    users: dict[UserName, User] = {}


def hash_of(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def read_users(path: Path) -> Users:
    try:
        return Users.model_validate_json(path.read_bytes())
    except ValidationError as error:
        # The values are left out, since one may be the secret.
        first = error.errors()[0]
        raise Unreadable(f"{path}: {'.'.join(map(str, first['loc'])) or 'the file'}: {first['msg']}") from None


@contextmanager
def editing(path: Path) -> Generator[Users]:
    """Change the file, or create it. A monitor that reads it meanwhile gets all of the old one or all of the new."""
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with path.with_suffix(".lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        users = read_users(path) if path.exists() else Users(secret=secrets.token_urlsafe(32))
        yield users
        try:
            checked = Users.model_validate(users.model_dump())
        except ValidationError as error:
            raise Unreadable(f"{path} was not changed: {describe(error)}") from None
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
            file.write(checked.model_dump_json(indent=2, exclude_defaults=True) + "\n")
            file.flush()
            os.fsync(file.fileno())
        if path.exists():  # The monitor may run as another account than this command.
            old = path.stat()
            Path(file.name).chmod(old.st_mode)
            if os.geteuid() == 0:
                os.chown(file.name, old.st_uid, old.st_gid)
        Path(file.name).replace(path)
        give_to_folders_owner(path.parent, path.name, Path(lock.name).name)
