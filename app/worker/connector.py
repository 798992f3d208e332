"""The REDCap connector's process. It is apart from jobs, so that no simulation holds it up."""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import closing, suppress

from app.errors import Unavailable, exit_on_refusal
from app.exchange.redcap.rounds import run_round
from app.settings import Settings
from app.store import redcap
from app.store.database import Database
from app.telemetry import logs

_POLL_SECONDS = 0.25
# Each trial's round has a thread, so that a silent server holds up no other.
_MOST_ROUNDS = 16
_log = logging.getLogger("seqtrial.redcap")


def run(database: Database, settings: Settings, parent: int) -> None:
    """Until no trial is connected, or the process that started this one has gone."""
    rounds: dict[threading.Thread, redcap.Lease] = {}
    try:
        while os.getppid() == parent or sys.platform == "win32":
            rounds = {thread: lease for thread, lease in rounds.items() if thread.is_alive()}
            try:
                if len(rounds) < _MOST_ROUNDS and (lease := redcap.claim(database)):
                    thread = threading.Thread(target=run_round, args=(lease, settings), daemon=True)
                    rounds[thread] = lease
                    thread.start()
                elif redcap.any_connected(database):
                    time.sleep(_POLL_SECONDS)
                else:
                    return
            except Unavailable:
                _log.warning("The database cannot be used. REDCap's records wait for it.")
                time.sleep(2)
    finally:
        # A round can be cut off anywhere, and the next connector need not wait for its lease.
        for lease in rounds.values():
            with suppress(redcap.LeaseLost, Unavailable):
                lease.finish()


if __name__ == "__main__":
    logs.configure()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets it too, and ends this
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with exit_on_refusal(), closing(Database(Settings().database_url)) as opened:
        run(opened, Settings(), int(sys.argv[1]))
