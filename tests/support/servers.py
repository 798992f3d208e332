"""Real server processes on loopback, and the real command line."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

SEQTRIAL = [sys.executable, "-m", "app"]


def environment(database_url=None, **settings):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("SEQTRIAL_")}
    return clean | settings | ({"SEQTRIAL_DATABASE_URL": database_url} if database_url else {})


def command(database_url, *arguments, stdin="", cwd=None):
    return subprocess.run(
        [*SEQTRIAL, *arguments],
        env=environment(database_url),
        input=stdin,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=120,
    )


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    log: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def output(self):
        return self.log.read_text()


@contextmanager
def serving(
    database_url, *arguments, program=(*SEQTRIAL, "serve"), cwd=None, processes=1, **settings
):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(
            [*program, "--port", str(port), *arguments],
            env=environment(database_url, **settings),
            cwd=cwd,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        try:
            server = Server(process, port, Path(log.name))
            _wait_until_ready(server, processes)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()


def _wait_until_ready(server, processes):
    deadline = time.monotonic() + 180
    while time.monotonic() < deadline and server.process.poll() is None:
        output = server.output
        if "Uvicorn running" in output and output.count("startup complete") >= processes:
            return
        time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{server.output}")
