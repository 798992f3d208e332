import base64
import hmac
import re
from datetime import UTC, datetime

import pytest
from argon2 import PasswordHasher
from pydantic import SecretStr

from app.accounts import credentials, history, passwords, totp, users
from app.accounts.users import OPERATOR
from app.models import Paging
from tests.support.unit import PASSWORD

RFC_KEY = base64.b32encode(b"12345678901234567890").decode()
# RFC 6238, appendix B, the SHA-1 rows. A code of six digits is the last six of these eight.
VECTORS = {
    59: "94287082",
    1111111109: "07081804",
    1111111111: "14050471",
    1234567890: "89005924",
    2000000000: "69279037",
    20000000000: "65353130",
}


@pytest.mark.parametrize(("seconds", "code"), VECTORS.items())
def test_the_codes_of_rfc_6238_are_taken_within_one_step_and_no_further(seconds, code):
    def step(offset, typed=code[2:]):
        return totp.step_of(RFC_KEY, typed, datetime.fromtimestamp(seconds + offset, UTC))

    assert step(0) == step(30) == step(0, f" {code[2:5]} {code[5:]}") == seconds // 30
    assert step(60) is step(0, "") is step(0, "é\ud800") is None
    if seconds > 90:
        assert (step(-30), step(-60)) == (seconds // 30, None)


class Phone:
    """An authenticator app, written from RFC 4226 section 5.3."""

    def __init__(self, unit, page):
        self.unit = unit
        self.key = re.search(r'id="key">([A-Z2-7 ]+)<', page.text)[1].replace(" ", "")

    def code(self):
        step = int(self.unit.database.now().timestamp()) // 30
        mac = hmac.digest(base64.b32decode(self.key), step.to_bytes(8), "sha1")
        return {"code": f"{int.from_bytes(mac[mac[-1] & 15 :][:4]) % 2**31 % 10**6:06d}"}


@pytest.fixture
def ward(unit, monkeypatch):
    """A nurse and an administrator, whose passwords are cheap to check."""
    monkeypatch.setattr(credentials, "_hasher", PasswordHasher(1, 8, 1))
    users.add_user(unit.database, OPERATOR, "nurse", PASSWORD)
    users.add_user(unit.database, OPERATOR, "admin", PASSWORD, admin=True)
    unit.wait()  # stops the clock
    return unit


def _after_password(unit, name="nurse"):
    browser = unit.browser()
    browser.sign_in(name)
    return browser


def _signed_in(browser):
    return browser.get("/account").url.path == "/account"


def _enroll(unit, browser):
    phone = Phone(unit, browser.submit("/account/two-step/start", {"password": PASSWORD}))
    assert browser.submit("/account/two-step", phone.code()).url.path == "/account"
    return phone


def _actions(unit):
    changes = history.list_changes(unit.database, OPERATOR, Paging(), "nurse").items
    return [(change.action, change.actor) for change in reversed(changes)][1:]


def test_it_is_turned_on_asked_for_and_turned_off(ward):
    here, elsewhere = _after_password(ward), _after_password(ward)
    assert here.submit("/account/two-step/start", {"password": "wrong"}).status_code == 422
    page = here.submit("/account/two-step/start", {"password": PASSWORD})
    phone = Phone(ward, page)
    assert f"otpauth://totp/seqtrial:nurse?secret={phone.key}" in page.text
    assert elsewhere.get("/account/two-step").url.path == "/account"
    assert elsewhere.submit("/account/two-step", phone.code()).status_code == 409
    assert here.submit("/account/two-step", {"code": "12345"}).status_code == 422
    assert _signed_in(_after_password(ward))
    here.submit("/account/two-step", phone.code())
    assert (_signed_in(here), _signed_in(elsewhere)) == (True, False)
    assert here.get("/account/two-step").url.path == "/account"
    assert here.submit("/account/two-step/start", {"password": PASSWORD}).status_code == 409

    first, second = _after_password(ward), _after_password(ward)
    assert not _signed_in(first)
    assert "has been used" in first.submit("/login/code", phone.code()).text
    ward.wait(seconds=30)
    assert first.submit("/login/code", phone.code() | {"next": "/account"}).url.path == "/account"
    assert "has been used" in second.submit("/login/code", phone.code()).text
    ward.wait(minutes=6)
    assert "took too long" in second.submit("/login/code", phone.code()).text

    assert here.submit("/account/two-step/off", {"password": "wrong"}).status_code == 422
    here.submit("/account/two-step/off", {"password": PASSWORD})
    assert _signed_in(_after_password(ward))
    assert _actions(ward) == [("second_factor_on", "nurse"), ("second_factor_off", "nurse")]


def test_guessing_is_throttled_though_the_password_is_given_again(ward):
    phone = _enroll(ward, _after_password(ward))
    ward.wait(seconds=30)

    def attempt(code):
        return _after_password(ward).submit("/login/code", code).status_code

    assert [attempt({"code": "wrong"}) for _ in range(5)] == [422] * 5
    assert attempt(phone.code()) == 429
    ward.wait(minutes=16)
    assert attempt(phone.code()) == 200
    ward.sql("UPDATE second_factors SET failures = 100")
    ward.wait(days=1)
    assert attempt(phone.code()) == 403


def test_a_password_link_does_not_get_round_it_but_a_logged_reset_does(ward):
    nurse, admin = _after_password(ward), _after_password(ward, "admin")
    _enroll(ward, nurse), _enroll(ward, admin)
    assert nurse.submit("/accounts/admin/two-step/reset").status_code == 403
    assert admin.submit("/accounts/admin/two-step/reset").status_code == 409
    link, holder = passwords.password_link(ward.database, OPERATOR, "nurse"), ward.browser()
    reply = holder.submit(link, {"password": PASSWORD, "password_again": PASSWORD})
    assert (reply.url.path, _signed_in(holder)) == ("/login/code", False)
    admin.submit("/accounts/nurse/two-step/reset")
    assert not _signed_in(holder)
    assert _signed_in(_after_password(ward))
    assert _actions(ward)[-1] == ("second_factor_reset", "admin")


def test_the_key_is_encrypted_once_the_server_has_a_key_and_fails_shut_without_it(
    ward, monkeypatch
):
    phone = _enroll(ward, _after_password(ward))
    for server_key, status in ("a" * 32, 200), ("a" * 32, 200), ("b" * 32, 409), (None, 409):
        monkeypatch.setattr(
            ward.app.state.settings, "secret_key", server_key and SecretStr(server_key)
        )
        ward.wait(seconds=30)
        assert _after_password(ward).submit("/login/code", phone.code()).status_code == status
        assert phone.key.encode() not in ward.sql("SELECT secret FROM second_factors")[0][0]
