"""REDCap's token, encrypted under a key that the database does not hold."""

from app.accounts import sealing
from app.errors import Conflict
from app.settings import Settings

NO_KEY = (
    "SEQTRIAL_SECRET_KEY is not set, and REDCap's token is encrypted with it. Ask whoever runs "
    "seqtrial to set it to the output of “openssl rand -hex 32”, the same for the server and "
    "every worker, and to restart them."
)


def _key(settings: Settings) -> bytes:
    if settings.secret_key is None:
        raise Conflict(NO_KEY)
    return sealing.key_for(b"redcap", settings.secret_key.get_secret_value())


def seal(settings: Settings, token: str, trial_id: str, server: str) -> bytes:
    """It opens for this trial and this server alone."""
    return sealing.seal(_key(settings), token.encode(), f"{trial_id} {server}".encode())


def unseal(settings: Settings, sealed: bytes, trial_id: str, server: str) -> str:
    if token := sealing.unseal(_key(settings), sealed, f"{trial_id} {server}".encode()):
        return token.decode()
    raise Conflict(
        "SEQTRIAL_SECRET_KEY is not the key with which the token was stored. Restore that key, "
        "or enter the token again."
    )
