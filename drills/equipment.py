"""What a drill may break: a PostgreSQL instance and a small disk, both its own."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support.databases import run_sql


class Missing(Exception):
    """This machine cannot provide it."""


def _program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if found := shutil.which(name) or (debian and debian[-1]):
        return found
    raise Missing(f"PostgreSQL's {name} is not on PATH")


class PostgreSQL:
    """A child process, with its own folder and its own port on loopback."""

    def __init__(self, folder):
        self._folder, self._process = folder, None
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"postgresql://drill@127.0.0.1:{self._port}/postgres"
        self._options = {"cwd": folder, "env": {"LC_ALL": "C"}, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # which PostgreSQL refuses to run as
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            self._options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        settings = ["--username=drill", "--auth=trust", "--encoding=UTF8", "--wal-segsize=1"]
        subprocess.run([_program("initdb"), "-D", folder, *settings], check=True, **self._options)

    @property
    def is_running(self):
        return self._process is not None and self._process.poll() is None

    def start(self):
        """Return once it answers."""
        address = ["-h", "127.0.0.1", "-p", str(self._port), "-k", ""]
        deadline = time.monotonic() + 120
        while True:
            if not self.is_running:
                self._process = subprocess.Popen(
                    [_program("postgres"), "-D", self._folder, *address],
                    stderr=subprocess.DEVNULL,
                    **self._options,
                )
            time.sleep(0.2)
            try:
                return run_sql(self.url)
            except psycopg.OperationalError:
                if time.monotonic() > deadline:
                    raise

    def crash(self):
        """An immediate shutdown: no checkpoint, so the next start recovers from its log."""
        if self.is_running:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait()


@contextmanager
def own_postgresql(within=None):
    with tempfile.TemporaryDirectory(dir=within) as folder:
        instance = PostgreSQL(folder)
        try:
            instance.start()
            yield instance
        finally:
            instance.crash()


@contextmanager
def small_disk(megabytes):
    """A tmpfs on a new folder. Mounting it takes root, on Linux."""
    with tempfile.TemporaryDirectory() as folder:
        mounting = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m,mode=755", "drill", folder]
        result = subprocess.run(mounting, capture_output=True, text=True)
        if result.returncode:
            raise Missing(f"no tmpfs can be mounted: {result.stderr.strip()}")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", folder], check=True)


@contextmanager
def filled(disk):
    ballast = disk / "ballast"
    with ballast.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(disk).free)
    try:
        yield
    finally:
        ballast.unlink()
