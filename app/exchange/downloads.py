"""A large file for a client.

It is written in full before its first byte is sent. So a slow client keeps no snapshot open, the
view is in the log by then, and a failure is an error and never a file that ends early.
"""

import asyncio
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryFile
from typing import IO

from app.errors import Unavailable

# Further downloads wait here, holding none of the threads and connections that assignments need.
_WRITERS = ThreadPoolExecutor(2, "download")
_CHUNK = 1 << 18


@dataclass(frozen=True)
class Download:
    """The file has no name on disk, and is gone once it is closed."""

    name: str  # a trial's id and fixed words, which need no escaping in a header
    media_type: str
    file: IO[bytes]
    size: int

    @property
    def headers(self) -> dict[str, str]:
        disposition = f'attachment; filename="{self.name}"'
        return {"Content-Disposition": disposition, "Content-Length": str(self.size)}

    def chunks(self) -> Iterator[bytes]:
        with self.file:
            self.file.seek(0)
            yield from iter(partial(self.file.read, _CHUNK), b"")


async def spooled(media_type: str, write: Callable[[IO[bytes]], str]) -> Download:
    """`write` fills the file, and gives its name."""

    def spool() -> Download:
        with ExitStack() as on_failure:
            file = on_failure.enter_context(TemporaryFile(buffering=_CHUNK))
            download = Download(write(file), media_type, file, file.seek(0, os.SEEK_END))
            on_failure.pop_all()
        return download

    try:
        return await asyncio.wrap_future(_WRITERS.submit(spool))
    except OSError as error:
        cause = f"The file cannot be written to the temporary folder: {error.strerror}."
        raise Unavailable(cause) from error
