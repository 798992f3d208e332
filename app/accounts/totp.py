"""Time-based codes (RFC 6238) as authenticator apps make them: SHA-1, six digits, 30 seconds."""

import hmac
import unicodedata
from datetime import datetime

import pyotp
from pydantic import SecretStr

from app.accounts import sealing
from app.errors import Conflict

_STEP_SECONDS = 30


def new_key() -> str:
    """160 bits, in base 32."""
    return pyotp.random_base32()


def address_for_app(key: str, name: str, issuer: str) -> str:
    return pyotp.TOTP(key).provisioning_uri(name=name, issuer_name=issuer)


def step_of(key: str, typed: str, now: datetime) -> int | None:
    """The time step whose code this is. One step either way allows for clocks and slow typing."""
    code = "".join(unicodedata.normalize("NFKC", typed).split()).encode(errors="replace")
    current, codes = int(now.timestamp()) // _STEP_SECONDS, pyotp.HOTP(key)
    steps = (current + 1, current, current - 1)
    return next((s for s in steps if hmac.compare_digest(code, codes.at(s).encode())), None)


def seal(server_key: SecretStr, key: str, user_id: int) -> bytes:
    """It opens for this account alone."""
    return sealing.seal(_sealing_key(server_key), key.encode(), b"%d" % user_id)


def unseal(server_key: SecretStr | None, sealed: bytes, user_id: int) -> str:
    if server_key and (key := sealing.unseal(_sealing_key(server_key), sealed, b"%d" % user_id)):
        return key.decode()
    raise Conflict(
        "Your code cannot be checked, because the server's SEQTRIAL_SECRET_KEY has changed. "
        "Ask an administrator to restore it, or to reset your two-step sign-in."
    )


def _sealing_key(server_key: SecretStr) -> bytes:
    return sealing.key_for(b"totp", server_key.get_secret_value())
