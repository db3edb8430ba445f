"""Who may command the vehicle, and who may look."""

import os
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from ..causes import TextEnum
from ..errors import InputError
from ..files import read_text

# What a link and a WebSocket's subprotocol can carry as it is. A shorter one could be guessed.
_TOKEN = re.compile(r"[A-Za-z0-9_.~-]{16,200}")
_OWNER_ONLY = 0o600


class Role(TextEnum):
    COMMAND = "command"
    LOOK = "look"


@dataclass(frozen=True)
class Tokens:
    command: str = field(repr=False)
    look: str = field(repr=False)

    @classmethod
    def kept_in(cls, path: Path) -> "Tokens":
        """The one to look is beside it, in `look_file(path)`. Either is made if it is missing."""
        tokens = cls(_kept_in(path), _kept_in(look_file(path)))
        if tokens.command == tokens.look:
            raise InputError(f"{look_file(path)}: holds the token to command; delete it to get one of its own")
        return tokens

    def role_of(self, token: str) -> Role | None:
        if not _TOKEN.fullmatch(token):
            return None
        if secrets.compare_digest(token, self.command):
            return Role.COMMAND
        return Role.LOOK if secrets.compare_digest(token, self.look) else None


def look_file(path: Path) -> Path:
    return path.with_name(path.name + ".look")


def _kept_in(path: Path) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        if not path.exists():
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, _OWNER_ONLY))
        token = read_text(path, 2**20, InputError).strip()
        if path.stat().st_mode & 0o077:
            path.chmod(_OWNER_ONLY)
        if not token:
            token = secrets.token_hex(16)
            path.write_text(f"{token}\n", encoding="ascii")
    except OSError as error:
        raise InputError(f"{path}: cannot keep a token: {error.strerror}") from None
    if not _TOKEN.fullmatch(token):
        raise InputError(f"{path}: a token is 16 to 200 letters, digits or '-_.~'; delete the file to get a random one")
    return token
