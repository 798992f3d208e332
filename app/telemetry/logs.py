"""One JSON object a line, on standard error."""

import json
import logging
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

# Other libraries quote what they were given, so their records keep their place and lose their text.
_QUOTABLE = "seqtrial", "uvicorn"
_CODES = "sqlstate", "sqlite_errorname", "errno"
_REMOTE_FRAME = re.compile(r'^  File "(.+\.py)", line (\d+), in (\S+)$', re.MULTILINE)
_log = logging.getLogger("seqtrial")


def configure() -> None:
    """For the whole process, including what nobody catches."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    _log.setLevel(logging.INFO)
    sys.excepthook = lambda _, error, __: _uncaught(error)
    threading.excepthook = lambda failure: _uncaught(failure.exc_value)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        at = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line: dict[str, Any] = {"at": at, "level": record.levelname.lower(), "logger": record.name}
        line["process"] = record.process
        if record.name.partition(".")[0] in _QUOTABLE:
            line["message"] = record.getMessage().strip()
            line |= getattr(record, "fields", {})
        else:
            line["source"] = f"{record.pathname}:{record.lineno}"
        if record.exc_info and record.exc_info[1]:
            line["errors"] = [_describe(error) for error in _chain(record.exc_info[1])]
        return json.dumps(line, default=str)


def _uncaught(error: BaseException | None) -> None:
    if not isinstance(error, KeyboardInterrupt | SystemExit):
        _log.critical("An error was not handled.", exc_info=error)


def _chain(first: BaseException) -> Iterator[BaseException]:
    waiting, seen = [first], set()
    while waiting:
        if id(error := waiting.pop(0)) not in seen:
            seen.add(id(error))
            yield error
            waiting += error.exceptions if isinstance(error, BaseExceptionGroup) else ()
            if (cause := error.__cause__ or error.__context__) is not None:
                waiting.append(cause)


def _describe(error: BaseException) -> dict[str, object]:
    """Its kind and its place, and never its message, which can quote any value."""
    kind, walk = type(error), traceback.walk_tb(error.__traceback__)
    frames = [(frame.f_code.co_filename, line, frame.f_code.co_name) for frame, line in walk]
    if kind.__name__ == "_RemoteTraceback":  # a process pool sends its frames as text
        frames = _REMOTE_FRAME.findall(str(error))
    codes = {name: code for name in _CODES if (code := getattr(error, name, None))}
    places = [f"{file}:{line} in {function}" for file, line, function in frames]
    return {"type": f"{kind.__module__}.{kind.__qualname__}", **codes, "frames": places}
