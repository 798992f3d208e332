"""Simulations as their owner sees them. Any account may run one, and nobody else sees it."""

from pydantic import Field

from app.accounts.users import Actor
from app.design import Design
from app.errors import Conflict, NotFound
from app.models import Listing, Output, Paging, read_stored
from app.planning.request import SimulationRequest
from app.planning.results import DesignResults, Findings, Result, Search
from app.store import jobs
from app.store.database import Database
from app.store.jobs import Job as Job
from app.trials import designs

KIND = "simulation"


class Report(Output):
    """All that is needed to run it again. The rest is null until it is done."""

    request: SimulationRequest
    software_version: str | None = None
    design: Design | None = Field(None, description="As simulated: after the search, if any.")
    search: Search | None = None
    results: list[Result] | None = Field(None, description="One for each scenario.")
    alternatives: list[DesignResults] | None = Field(
        None, description="The other designs, in order; equal allocation is last."
    )

    @classmethod
    def of(cls, request: SimulationRequest, findings: Findings) -> "Report":
        first, *others = findings.designs
        version = findings.software_version
        return cls(request=request, software_version=version, **dict(first), alternatives=others)

    @property
    def designs(self) -> list[DesignResults]:
        if self.design is None or self.results is None:
            return []
        first = DesignResults(design=self.design, search=self.search, results=self.results)
        return [first, *(self.alternatives or [])]


class Simulation(Report, Job):
    @property
    def compared(self) -> list[Design]:
        """The designs as simulated or, until there are results, as requested."""
        return [found.design for found in self.designs] or self.request.designs


def _title(request: SimulationRequest) -> str:
    design, others = request.design, len(request.designs) - 1
    rules = design.label + (f" and {others} more" if others else "")
    return f"{design.title or design.id}: {rules}"


def start(database: Database, actor: Actor, request: SimulationRequest) -> Job:
    job = jobs.add(database, actor.user_id, KIND, _title(request), request.model_dump_json())
    return get_status(database, actor, job)


def get_status(database: Database, actor: Actor, job_id: str) -> Job:
    return Job(**jobs.find(database, actor.user_id, KIND, job_id)._asdict())


def get_simulation(database: Database, actor: Actor, job_id: str) -> Simulation:
    row = jobs.find(database, actor.user_id, KIND, job_id, whole=True)
    request = read_stored(SimulationRequest, row.request)
    report = Report(request=request)
    if row.result:
        report = Report.of(request, read_stored(Findings, row.result))
    return Simulation(**row._asdict() | dict(report))


def get_finished(database: Database, actor: Actor, job_id: str) -> Simulation:
    simulation = get_simulation(database, actor, job_id)
    if simulation.status != "done":
        raise Conflict(f"This simulation has no results: it is {simulation.status}.")
    return simulation


def list_simulations(database: Database, actor: Actor, paging: Paging) -> Listing[Job]:
    """Newest first."""
    rows, total = jobs.owned(database, actor.user_id, KIND, paging.limit, paging.offset)
    return Listing(items=[Job(**row._asdict()) for row in rows], total=total)


def cancel(database: Database, actor: Actor, job_id: str) -> Job:
    jobs.cancel(database, KIND, get_status(database, actor, job_id).id)
    return get_status(database, actor, job_id)


def delete(database: Database, actor: Actor, job_id: str) -> None:
    jobs.remove(database, get_status(database, actor, job_id).id)


def simulated_design(simulation: Simulation, number: int) -> Design:
    """Designs count from 0, in the order of the report."""
    found = simulation.compared
    if not 0 <= number < len(found):
        raise NotFound(f"This simulation has no design {number}.")
    return found[number]


def make_draft(database: Database, actor: Actor, job_id: str, number: int) -> str:
    """Exactly the design that was simulated, under its id or the first free one like it."""
    design = simulated_design(get_finished(database, actor, job_id), number)
    return designs.create_trial(database, actor, design, renaming=True)
