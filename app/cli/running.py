"""Commands that serve, and run jobs."""

from typing import Annotated

import typer

from app.cli.database import opened
from app.limits import MAX_BODY_BYTES
from app.settings import Settings

commands = typer.Typer()


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Server processes.")] = 1,
    demo: Annotated[bool, typer.Option("--demo", help="Demo trials, in their own file.")] = False,
    jobs: Annotated[
        bool, typer.Option(help="Run jobs and REDCap, or leave them to a worker.")
    ] = True,
) -> None:
    """Migrate the database, serve the pages and the API, and run jobs."""
    from app import server

    server.serve(host, port, workers, demo, jobs)


@commands.command()
def worker(
    idle_seconds: Annotated[
        float | None, typer.Option(min=0.1, help="Exit after so long without a job.")
    ] = None,
    redcap: Annotated[bool, typer.Option(help="Also run the REDCap connector, if needed.")] = True,
) -> None:
    """Run jobs, apart from the server. Any number of workers can share a database."""
    from app.telemetry import logs
    from app.worker.loop import work
    from app.worker.supervisor import CONNECTOR, supervising

    logs.configure()
    settings, children = Settings(), [CONNECTOR] if redcap else []
    with opened() as database, supervising(settings.database_url, *children):
        work(database, settings, idle_seconds)


@commands.command()
def simulate(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="A request in JSON, or -.")],
    report: Annotated[
        typer.FileTextWrite | None,
        typer.Option(encoding="utf-8", lazy=True, help="Also write the report here, as HTML."),
    ] = None,
    processes: Annotated[
        int | None, typer.Option(min=1, max=256, help="One for each core, if left out.")
    ] = None,
) -> None:
    """Run a simulation at once, with no database, and print its results as JSON."""
    from app.exchange.documents import read_document
    from app.planning.request import SimulationRequest
    from app.worker.direct import simulate

    request = read_document(file.read(MAX_BODY_BYTES + 1), SimulationRequest)
    found = simulate(request, Settings(job_processes=processes) if processes else Settings())
    print(found.model_dump_json(indent=2, ensure_ascii=True))
    if report:
        from app.web.simulation_report import render_report

        report.write(render_report(found))
