"""The people who may use a desk. Each has a file in the basket's folder, with a token's digest.

The files are apart from the journal, so that they can be changed while a desk holds that.
"""

from __future__ import annotations

import getpass
import hashlib
import secrets
import time
from datetime import UTC, datetime
from typing import Literal, get_args

from catdfa.desk.basket import Typed
from catdfa.errors import InputError, Problem, suggest
from catdfa.storage.file_store import Store

Role = Literal["reader", "underwriter", "manager"]
ROLES: tuple[Role, ...] = get_args(Role)
FRESH_SECONDS = 1.0
"""How long a serving desk relies on the users that it last read."""


class NotAllowedError(InputError):
    """A user's role does not allow what was asked."""


class User(Typed):
    name: str
    role: Role
    token_digest: str = ""
    added: str = ""
    revoked: str = ""

    def require(self, role: Role, doing: str) -> None:
        """Refuse the user unless their role is ``role`` or a higher one."""
        if ROLES.index(self.role) < ROLES.index(role):
            who = "a manager" if role == "manager" else "an underwriter or a manager"
            raise NotAllowedError(f"only {who} may {doing}; your role is {self.role}")


def machine_user() -> User:
    """Return whoever started the desk, who may do everything where there are no users."""
    try:
        return User(name=getpass.getuser(), role="manager")
    except (KeyError, OSError):  # a container's account may have no name
        return User(name="local", role="manager")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def digest_of(token: str) -> str:
    """Hash a token. It has 192 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Users:
    """The users of one basket's folder."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._active: tuple[float, dict[str, User]] = -FRESH_SECONDS, {}

    def all(self) -> list[User]:
        files = [name for name in self._store.children("users") if name.endswith(".json")]
        users = (self._read(f"users/{name}") for name in files if not name.startswith("."))
        return sorted(users, key=lambda user: user.name.casefold())

    def active(self) -> dict[str, User]:
        """Return the users who are not revoked, by the digest of their token."""
        if time.monotonic() - self._active[0] >= FRESH_SECONDS:
            found = {user.token_digest: user for user in self.all() if not user.revoked}
            self._active = time.monotonic(), found
        return self._active[1]

    def add(self, name: str, role: Role) -> str:
        """Add a user, or give one a new role and token. Return the token, which is not stored."""
        name, token = name.strip(), secrets.token_urlsafe(24)
        if not 0 < len(name) <= 80 or not name.isprintable():
            raise InputError("a user's name is one line of 1 to 80 characters")
        self._write(User(name=name, role=role, token_digest=digest_of(token), added=now()))
        return token

    def revoke(self, name: str) -> None:
        known = {user.name.casefold(): user for user in self.all() if not user.revoked}
        if (user := known.get(name.strip().casefold())) is None:
            cure = suggest(name, [user.name for user in known.values()])
            raise InputError(f"{self._store.url} has no user '{name}'; {cure}")
        self._write(user.model_copy(update={"token_digest": "", "revoked": now()}))

    def _read(self, file: str) -> User:
        try:
            return User.model_validate_json(self._store.read(file) or b"")
        except ValueError:
            message = "is not a user; delete it, and add the user again"
            raise InputError(Problem(message, f"{self._store.url}/{file}")) from None

    def _write(self, user: User) -> None:
        file = f"users/{digest_of(user.name.casefold())[:32]}.json"
        self._store.write(file, user.model_dump_json(indent=1).encode())
        self._active = -FRESH_SECONDS, {}
