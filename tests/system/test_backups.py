import io
import json
from contextlib import closing
from zipfile import ZipFile

import pytest
from sqlalchemy import event, inspect, select, text

from app.accounts import users
from app.errors import Conflict, Invalid
from app.store.backups import load_backup, write_backup
from app.store.database import Database
from app.store.migrate import schema_of, upgrade
from app.store.tables import metadata
from app.trials.verification import verify_installation
from tests.support.databases import run_sql
from tests.support.servers import command


def backup_of(database):
    file = io.BytesIO()
    write_backup(database, file)
    return file


def contents(database):
    with database.read() as connection:
        return {
            name: sorted(map(repr, connection.execute(select(table))))
            for name, table in metadata.tables.items()
        }


@pytest.fixture
def empty(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/restored.db")) as database:
        yield database


def test_a_backup_moves_to_sqlite_and_back_and_the_trial_goes_on(unit, database_url, empty):
    unit.start(title="Étude “x”", allocation={"kind": "randomized_play_the_winner"})
    for number in range(6):
        unit.enroll(f"P{number}", number % 2)
    unit.outcome("P0", 1, "Typed\nwrongly")
    unit.look()
    before = contents(unit.database)
    load_backup(empty, backup_of(unit.database))
    assert contents(empty) == before

    following = unit.enroll("next")
    if database_url.startswith("postgresql"):
        run_sql(database_url, "DROP SCHEMA public CASCADE", "CREATE SCHEMA public")
    with closing(Database(database_url.replace("test.db", "again.db"))) as again:
        load_backup(again, backup_of(empty))
        assert contents(again) == before
        unit.app.state.database = unit.database = again
        another = unit.enroll("another")  # the draw goes with the place, not with the patient
        assert (another["sequence"], another["arm"]) == (7, following["arm"])
        users.add_user(again, users.OPERATOR, "newcomer")  # counters go on from the last row
        assert unit.problems() == []
        with pytest.raises(Exception, match="append-only"):
            unit.sql("DELETE FROM log_entries")


def test_what_is_written_during_a_backup_is_wholly_left_out(unit, empty):
    unit.start()
    unit.enroll("before")
    with closing(Database(unit.database.url.render_as_string(hide_password=False))) as reader:

        @event.listens_for(reader.engine, "before_cursor_execute")
        def enroll_between_tables(_connection, _cursor, statement, *_):
            if "FROM patients" in statement:
                unit.enroll("meanwhile")

        manifest = load_backup(empty, backup_of(reader))
    assert (manifest.rows_in("patients"), len(unit.patients())) == (1, 2)
    assert [result.problems for result in verify_installation(empty, None)] == [[]]


def test_an_old_schema_is_saved_as_it_stands_and_migrated_on_loading(database, empty, tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/old.db")) as old:
        with old.write() as connection:
            upgrade(connection, "0001")
            connection.execute(text("INSERT INTO users VALUES (7, 'a', NULL, 0, 0, '2020-01-02')"))
            connection.execute(text("CREATE TABLE of_another_program (x TEXT)"))
        manifest = load_backup(empty, backup_of(old))
    assert manifest.revision == "0001"
    assert "of_another_program" not in manifest.tables
    with empty.read() as restored, database.read() as new:
        assert schema_of(restored) == schema_of(new)
        assert restored.execute(text("SELECT id, name FROM users")).all() == [(7, "a")]


def changed(file, name, change):
    out = io.BytesIO()
    with ZipFile(file) as source, ZipFile(out, "w") as copy:
        for member in source.namelist():
            data = source.read(member)
            copy.writestr(member, change(data) if member == name else data)
    return out


def test_a_bad_backup_is_refused_and_leaves_the_database_empty(unit, empty):
    unit.start()
    unit.enroll("P1")
    good = backup_of(unit.database)

    def later(data):
        return json.dumps(json.loads(data) | {"revision": "9999"})

    for file, refusal, words in [
        (io.BytesIO(good.getvalue()[:-100]), Invalid, "damaged"),
        (changed(good, "tables/patients.jsonl", lambda _: b""), Invalid, "damaged"),
        (changed(good, "tables/patients.jsonl", lambda rows: rows * 2), Invalid, "“patients”"),
        (changed(good, "backup.json", later), Conflict, "later seqtrial"),
    ]:
        with pytest.raises(refusal, match=words):
            load_backup(empty, file)
        assert inspect(empty.engine).get_table_names() == []
    with pytest.raises(Conflict, match="has tables already"):
        load_backup(unit.database, good)


def test_the_commands_write_a_private_file_and_verify_what_they_restore(
    unit, database_url, tmp_path
):
    unit.start()
    unit.enroll("P1")
    unit.sql("UPDATE patients SET arm = 1 - arm")
    file = tmp_path / "backup.zip"
    assert "patients: 1," in command(database_url, "backup", file).stdout
    assert file.stat().st_mode & 0o077 == 0
    restored = command(f"sqlite:///{tmp_path}/new.db", "restore", file)
    assert restored.returncode == 1
    assert "reconcile" in restored.stdout
    assert "patient 1 differs from the log" in restored.stdout
