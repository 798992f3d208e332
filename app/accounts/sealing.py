"""Secrets that the server must read again, encrypted by AES-256-GCM."""

import hmac
import os

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

_NONCE = 12


def key_for(purpose: bytes, secret: str) -> bytes:
    return hmac.digest(secret.encode(), purpose, "sha256")


def seal(key: bytes, plain: bytes, bound_to: bytes = b"") -> bytes:
    nonce = os.urandom(_NONCE)
    return nonce + AESGCM(key).encrypt(nonce, plain, bound_to)


def unseal(key: bytes, sealed: bytes, bound_to: bytes = b"") -> bytes | None:
    """None under another key, or if it was bound to something else."""
    try:
        return AESGCM(key).decrypt(sealed[:_NONCE], sealed[_NONCE:], bound_to)
    except InvalidTag:
        return None
