"""Which copy of the software was validated, and on what."""

import hashlib
import platform
from importlib import metadata
from pathlib import Path

import app
from app import resources
from app.models import Output


class Installation(Output):
    version: str
    digest: str
    files: int
    python: str
    platform: str
    libraries: dict[str, str]


def _files() -> dict[str, Path]:
    """By their places in the wheel, so that a checkout has the digest of its wheel."""
    shipped = resources.TEMPLATES, resources.STATIC, resources.MIGRATIONS, resources.EXAMPLES
    folders = {".": Path(app.__file__).parent} | {f"./{each.name}": each for each in shipped}
    return {
        f"{prefix}/{path.relative_to(folder).as_posix()}": path
        for prefix, folder in folders.items()
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.relative_to(folder).parts
    }


def digest(files: dict[str, Path]) -> str:
    """The SHA-256 of what `sha256sum` prints for the files, in the order of their names."""
    lines = (
        f"{hashlib.sha256(files[name].read_bytes()).hexdigest()}  {name}\n"
        for name in sorted(files)
    )
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def describe() -> Installation:
    files = _files()
    # Reversed, since of two copies on the path it is the first that is imported.
    found = {each.name: each.version for each in reversed(list(metadata.distributions()))}
    return Installation(
        version=app.__version__,
        digest=digest(files),
        files=len(files),
        python=f"{platform.python_implementation()} {platform.python_version()}",
        platform=platform.platform(),
        libraries={name: found[name] for name in sorted(filter(None, found), key=str.casefold)},
    )
