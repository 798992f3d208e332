"""The demo: five published trials and two made-up ones, built through the ordinary use cases."""

import random
import secrets
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from sqlalchemy import select

from app.accounts import passwords, tokens, users
from app.accounts.users import OPERATOR, Actor
from app.design import Design
from app.errors import Conflict
from app.exchange.patient_files import ImportOptions, import_file
from app.resources import EXAMPLES
from app.settings import Settings
from app.store import tables
from app.store.database import Database
from app.store.migrate import open_database
from app.trials import decisions, designs, looks, members, outcomes
from app.trials.access import SITE_ROLES, Role
from app.trials.enrollment import NewPatient, enroll
from app.trials.entries import NewOutcome
from app.trials.kits.lists import ListedKit, add_kits
from app.trials.looks import NewLook

PEOPLE = ("demo", "clinician", "coordinator", "committee", "pharmacist")
_SHUFFLE_SEED = 2012
_CGD_LOOKS = date(1989, 4, 30), date(1989, 7, 15), date(1989, 10, 31)


@dataclass(frozen=True)
class Credentials:
    password: str
    token: str

    def describe(self, address: str) -> str:
        return (
            f"The demo is at {address}\n"
            f"  Name:      demo\n"
            f"  Password:  {self.password}\n"
            f"  API token: {self.token}\n"
            f"The same password opens {', '.join(PEOPLE[1:])}. Every start makes a new one."
        )


def prepare_demo(settings: Settings) -> Credentials:
    """Build the demo's file if there is none, and renew its credentials."""
    file = settings.demo_file
    if not file.exists():
        # Built aside, so that an interrupted start leaves no half-made demo.
        building = file.with_name(f"{file.name}.building-{secrets.token_hex(4)}")
        with closing(open_database(f"sqlite:///{building}")) as database:
            _build(database)
        building.replace(file)
    with closing(open_database(settings.for_demo().database_url)) as database:
        if not set(PEOPLE) <= {user.name for user in users.list_users(database, OPERATOR)}:
            raise Conflict(f"{file} is not a demo database. Move it, or set SEQTRIAL_DEMO_FILE.")
        password = secrets.token_urlsafe(12)
        for name in PEOPLE:
            users.set_disabled(database, OPERATOR, name, False)
            link = passwords.password_link(database, OPERATOR, name)
            passwords.use_link(database, link.rpartition("/")[2], name, password)
        for old in tokens.list_tokens(database, "demo"):
            tokens.revoke_token(database, OPERATOR, old.id)
        token = tokens.create_token(database, "demo", tokens.NewToken(label="Printed at start"))
    return Credentials(password, token)


def _build(database: Database) -> None:
    accounts = {
        name: users.add_user(database, OPERATOR, name, admin=name == "demo") for name in PEOPLE
    }
    actors = {
        name: Actor(user.id, name, user.is_admin, channel="the demo")
        for name, user in accounts.items()
    }
    _ecmo(database, actors["demo"])
    _indomethacin(database, actors["demo"])
    _cgd(database, actors["demo"])
    _cream(database, actors["demo"])
    _progabide(database, actors["demo"])
    _play_the_winner(database, actors["demo"], actors["clinician"])
    _double_blind(database, actors)


def _start(database: Database, statistician: Actor, name: str) -> Design:
    design = Design.model_validate_json((EXAMPLES / f"{name}.json").read_bytes())
    designs.create_trial(database, statistician, design)
    for role in (Role.COORDINATOR, Role.COMMITTEE):
        members.set_member(database, statistician, design.id, role, members.Membership(role=[role]))
    designs.activate(database, statistician, design.id)
    return design


def _ecmo(database: Database, statistician: Actor) -> None:
    trial = _start(database, statistician, "ecmo").id
    import_file(
        database, statistician, trial, (EXAMPLES / "ecmo.csv").read_bytes(), ImportOptions()
    )
    looks.take_look(database, statistician, trial, NewLook())
    stop = decisions.NewDecision(decision="stop", reason="All 12 infants have an outcome.")
    decisions.decide(database, statistician, trial, stop)


def _indomethacin(database: Database, statistician: Actor) -> None:
    design = _start(database, statistician, "indomethacin")
    header, *rows = (EXAMPLES / "indomethacin.csv").read_bytes().splitlines()
    random.Random(_SHUFFLE_SEED).shuffle(rows)  # the file is sorted by site
    for size in (*design.planned_outcomes[:2], len(rows)):
        data = b"\n".join([header, *rows[:size]])
        import_file(database, statistician, design.id, data, ImportOptions())
        _look(database, statistician, design.id, NewLook())


def _cgd(database: Database, statistician: Actor) -> None:
    trial = _start(database, statistician, "cgd").id
    import_file(database, statistician, trial, (EXAMPLES / "cgd.csv").read_bytes(), ImportOptions())
    for day in _CGD_LOOKS:
        _look(database, statistician, trial, NewLook(cut_date=day))


def _cream(database: Database, statistician: Actor) -> None:
    """Its adjusted analysis is left for the visitor to start."""
    trial = _start(database, statistician, "cream").id
    data = (EXAMPLES / "cream.csv").read_bytes()
    import_file(database, statistician, trial, data, ImportOptions())
    _look(database, statistician, trial, NewLook())


def _progabide(database: Database, statistician: Actor) -> None:
    design = _start(database, statistician, "progabide")
    header, *rows = (EXAMPLES / "progabide.csv").read_bytes().splitlines()
    for size in design.planned_outcomes:
        data = b"\n".join([header, *rows[: size * len(rows) // design.max_patients]])
        import_file(database, statistician, design.id, data, ImportOptions())
        _look(database, statistician, design.id, NewLook())


def _look(database: Database, statistician: Actor, trial: str, look: NewLook) -> None:
    """A recommendation to stop is left for the visitor to decide on."""
    if looks.take_look(database, statistician, trial, look).recommendation == "continue":
        go_on = decisions.NewDecision(decision="continue", reason="No boundary was crossed.")
        decisions.decide(database, statistician, trial, go_on)


def _play_the_winner(database: Database, statistician: Actor, clinician: Actor) -> None:
    _backdate(database, 49)
    design = _start(database, statistician, "winner")
    _join(database, statistician, design, "demo", design.sites, Role.STATISTICIAN, Role.CLINICIAN)
    _join(database, statistician, design, "clinician", design.sites[:1], Role.CLINICIAN)
    _make_up(database, design, 48, statistician, [clinician, statistician])


def _double_blind(database: Database, actors: dict[str, Actor]) -> None:
    _backdate(database, 37)
    statistician = actors["demo"]
    design = _start(database, statistician, "blind")
    for role in SITE_ROLES:
        _join(database, statistician, design, role, design.sites, role)
    chance = random.Random(_SHUFFLE_SEED)
    numbers = chance.sample(range(1000, 10_000), 80)
    kits = [ListedKit(i, f"N{n}", design.arms[i % 2], "North") for i, n in enumerate(numbers)]
    add_kits(database, actors["pharmacist"], design.id, kits)
    _make_up(database, design, 36, statistician, [actors["clinician"]] * 2)


def _join(
    database: Database, by: Actor, design: Design, user: str, sites: list[str], *roles: Role
) -> None:
    membership = members.Membership(role=[*roles], site=sites)
    members.set_member(database, by, design.id, user, membership)


def _backdate(database: Database, days: int) -> None:
    moment = datetime.now(UTC) - timedelta(days=days)
    database.now = lambda: moment


def _make_up(
    database: Database, design: Design, patients: int, statistician: Actor, by_site: list[Actor]
) -> None:
    """Patients, one a day until yesterday. The last four await their outcomes."""
    chance = random.Random(_SHUFFLE_SEED)
    success_rates = dict(zip(design.arms, (0.5, 0.7), strict=True))
    for number in range(1, patients + 1):
        _backdate(database, patients + 1 - number)
        site = 0 if number % 3 else 1
        new = NewPatient(
            patient_id=f"{design.id[0].upper()}-{number:03}",
            site=design.sites[site],
            strata={factor.name: chance.choice(factor.levels) for factor in design.strata},
            eligibility=True,
        )
        enroll(database, by_site[site], design.id, new)
        if number <= patients - 4:
            with database.lookup() as connection:  # nature knows the arm, and logs no view
                query = select(tables.patients.c.arm).filter_by(trial_id=design.id, sequence=number)
                arm = design.arms[connection.execute(query).scalar_one()]
            outcome = NewOutcome(value=int(chance.random() < success_rates[arm]))
            outcomes.record_outcome(database, by_site[site], design.id, number, outcome)
        if number == design.planned_outcomes[0]:
            looks.take_look(database, statistician, design.id, NewLook())
