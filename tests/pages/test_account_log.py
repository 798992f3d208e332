import hashlib
import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError
from typer.testing import CliRunner

from app.accounts import history, tokens, users
from app.accounts.log import verify_account_log
from app.accounts.users import OPERATOR
from app.cli import cli
from app.models import Paging
from app.store.accounts import account_log


def _problems(unit):
    with unit.database.read() as connection:
        return verify_account_log(connection)


def _story(unit, name):
    changes = history.list_changes(unit.database, OPERATOR, Paging(), name).items
    return [(change.actor, change.summary) for change in reversed(changes)]


def test_an_administrators_changes_are_logged_and_shown_to_them_and_the_owner_alone(unit):
    admin = unit.browser("admin")
    users.set_admin(unit.database, OPERATOR, "admin", True)
    admin.submit("/accounts", {"name": "ward7", "full_name": "Étage <b>7</b>"})
    assert admin.submit("/accounts/ward7/printed-name", {"full_name": "a\nb"}).status_code == 422
    for _ in range(2):  # the second time changes nothing
        admin.submit("/accounts/ward7/printed-name", {"full_name": "Étage {7}"})
        admin.submit("/accounts/ward7/rights", {"admin": "true"})
        admin.submit("/accounts/ward7/state", {"disabled": "true"})
    assert admin.submit("/accounts/admin/rights").status_code == 409
    assert _story(unit, "ward7") == [
        ("admin", "Account added, printed as “Étage <b>7</b>”"),
        ("admin", "Password link made"),
        ("admin", "Printed name changed from “Étage <b>7</b>” to “Étage {7}”"),
        ("admin", "Made an administrator"),
        ("admin", "Account disabled"),
    ]
    page = admin.get("/account-log").text
    assert "intact" in page
    assert "&lt;b&gt;7" in page

    nurse = unit.browser("nurse")
    nurse.submit("/account/tokens")
    own = nurse.submit("/account/tokens/3/revoke").text
    assert _story(unit, "nurse")[-2:] == [("nurse", "Token 3 made"), ("nurse", "Token 3 revoked")]
    assert "Token 3 revoked" in own
    assert "Étage" not in own
    for path in ("/account-log", "/accounts/ward7", "/accounts/nurse"):
        assert nurse.get(path).status_code == 403
    for path in ("printed-name", "rights", "state", "link"):
        assert nurse.submit(f"/accounts/nurse/{path}", {"admin": "true"}).status_code == 403

    for number in range(25):
        users.add_user(unit.database, OPERATOR, f"site{number:02}")

    def listed(**query):
        return re.findall(r'href="/accounts/(\w+)"', admin.get("/accounts", params=query).text)

    assert len(listed()) == 25
    assert listed(offset=25) == ["site23", "site24", "ward7"]
    assert listed(search="éTAGE") == ["ward7"]
    assert listed(search="%") == []


def test_changes_at_once_make_one_chain_that_shows_any_tampering(unit):
    def change(name):
        users.add_user(unit.database, OPERATOR, name)
        tokens.create_token(unit.database, name, tokens.NewToken())

    assert _problems(unit) == []
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(change, "abcd"))
    assert _problems(unit) == []
    with unit.database.read() as connection:  # as docs/accounts.md specifies it
        first = connection.execute(select(account_log).filter_by(number=1)).one()
    parts = ["0" * 64, 1, first.at.isoformat(timespec="microseconds"), *first[2:7]]
    text = json.dumps(parts, separators=(",", ":"))
    assert first.hash == hashlib.sha256(text.encode()).hexdigest()

    edit = "UPDATE account_log SET actor = 'b' WHERE number = 2"
    for statement in (edit, "DELETE FROM account_log"):
        with pytest.raises(DBAPIError, match="append-only"):
            unit.sql(statement)
    if unit.database.url.get_backend_name() == "sqlite":
        unit.sql("DROP TRIGGER account_log_no_update")
        unit.sql("DROP TRIGGER account_log_no_delete")
    else:
        unit.sql("DROP TRIGGER account_log_no_change ON account_log")
    unit.sql(edit)
    unit.sql("DELETE FROM account_log WHERE number IN (4, 8)")
    assert _problems(unit) == [
        "Entry 2 of the log of accounts does not match its hash.",
        "The log of accounts jumps from entry 3 to 5.",
        "The log of accounts ends at entry 7, and should at 8.",
    ]


def test_the_command_line_sets_printed_names_and_rights(tmp_path):
    runner = CliRunner(env={"SEQTRIAL_DATABASE_URL": f"sqlite:///{tmp_path}/x.db"})

    def run(*arguments):
        return runner.invoke(cli, ["user", *arguments])

    run("add", "ward7", "--full-name", "Ward Seven")
    assert run("list").output == "ward7\tactive\tuser\tno password\tWard Seven\n"
    run("edit", "ward7", "--admin", "--full-name", "Ward 7")
    assert run("list").output == "ward7\tactive\tadministrator\tno password\tWard 7\n"
    assert "does not use two-step" in str(run("reset-totp", "ward7").exception)


def test_sign_ins_are_in_the_chain_and_are_listed_apart(unit):
    browser = unit.browser("nurse")
    assert "Signed in" not in browser.get("/account").text
    assert browser.get("/account?sign_ins=true").text.count("Signed in") == 1
    assert _problems(unit) == []
