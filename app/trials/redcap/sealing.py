"""REDCap's token, encrypted under a key that the database does not hold."""

import hmac
import os

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from app.errors import Conflict
from app.settings import Settings

NO_KEY = (
    "SEQTRIAL_SECRET_KEY is not set, and REDCap's token is encrypted with it. Ask whoever runs "
    "seqtrial to set it to the output of “openssl rand -hex 32”, the same for the server and "
    "every worker, and to restart them."
)
_NONCE = 12


def _cipher(settings: Settings) -> AESGCM:
    if settings.secret_key is None:
        raise Conflict(NO_KEY)
    return AESGCM(hmac.digest(settings.secret_key.get_secret_value().encode(), b"redcap", "sha256"))


def seal(settings: Settings, token: str, trial_id: str, server: str) -> bytes:
    """It opens for this trial and this server alone."""
    nonce = os.urandom(_NONCE)
    return nonce + _cipher(settings).encrypt(nonce, token.encode(), f"{trial_id} {server}".encode())


def unseal(settings: Settings, sealed: bytes, trial_id: str, server: str) -> str:
    cipher, bound_to = _cipher(settings), f"{trial_id} {server}".encode()
    try:
        return cipher.decrypt(sealed[:_NONCE], sealed[_NONCE:], bound_to).decode()
    except InvalidTag:
        raise Conflict(
            "SEQTRIAL_SECRET_KEY is not the key with which the token was stored. Restore that key, "
            "or enter the token again."
        ) from None
