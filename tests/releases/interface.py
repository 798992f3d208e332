"""The Python names that scripts may import, and what in a later version would break them."""

import inspect
from importlib import import_module
from pkgutil import walk_packages

from pydantic import BaseModel

PACKAGES = "app.stats", "app.design", "app.calculators"
_REQUIRED = "required"


def offered():
    """Return each public name by its dotted path, with its arguments if it can be called."""
    found = {}
    for module in _modules():
        for name in _own_names(module):
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            found[path] = _arguments(value)
            if inspect.isclass(value) and value.__module__ == module.__name__:
                found |= {
                    f"{path}.{each}": _arguments(getattr(value, each, None))
                    for each in _members(value)
                }
    return found


def python_breaks(old):
    """Return a sentence for each kept name that is gone, or that refuses what it once took."""
    found = []
    for path, was in old.items():
        module, _, names = path.partition(":")
        name, _, member = names.partition(".")
        try:
            value = getattr(import_module(module), name)
        except (ImportError, AttributeError):
            found.append(f"{path} is gone")
            continue
        if member and member not in _members(value):
            found.append(f"{path} is gone")
        elif was is not None:
            now = _arguments(getattr(value, member, None) if member else value)
            found += [f"{path} {each}" for each in argument_breaks(was, now)]
    return found


def argument_breaks(was, now):
    """Each argument is [name, kind, default]. New ones must be optional, and come last."""
    if now is None:
        yield "can no longer be called"
        return
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(was):
        if name not in by_name:
            yield f"no longer takes {name}"
            continue
        new_place, new_kind, new_default = by_name.pop(name)
        if new_kind != kind or (kind.startswith("POSITIONAL") and new_place != place):
            yield f"takes {name} in another place"
        if default not in (_REQUIRED, new_default):
            yield f"has another default for {name}"
    for name, (_, kind, default) in by_name.items():
        if default == _REQUIRED and not kind.startswith("VAR"):
            yield f"now requires {name}"


def _modules():
    for name in PACKAGES:
        yield (package := import_module(name))
        for found in walk_packages(package.__path__, f"{name}."):
            yield import_module(found.name)


def _own_names(module):
    """A name that a module merely imports is not one that it offers."""
    imported = set()
    for line in inspect.getsource(module).replace("(\n", "(").replace(",\n", ",").splitlines():
        if line.startswith(("import ", "from ")):
            names = line.rpartition("import ")[2].strip("() ").split(",")
            imported |= {name.split(" as ")[-1].strip() for name in names}
    own = {name for name, value in vars(module).items() if not inspect.ismodule(value)} - imported
    return sorted(name for name in own | {*getattr(module, "__all__", ())} if name[0] != "_")


def _members(cls):
    """Its fields, and what the project's own classes among its bases define."""
    names = set(cls.model_fields) if issubclass(cls, BaseModel) else set()
    for base in cls.__mro__:
        if base.__module__.startswith("app."):
            names |= set(vars(base)) | set(vars(base).get("__annotations__", ()))
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def _arguments(value):
    function = getattr(value, "py_func", value)  # what numba compiled
    if not (inspect.isfunction(function) or inspect.ismethod(function) or _is_ours(function)):
        return None
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    return [[each.name, each.kind.name, _default(each.default)] for each in parameters]


def _is_ours(value):
    return inspect.isclass(value) and value.__module__.startswith("app.")


def _default(value):
    if value is inspect.Parameter.empty:
        return _REQUIRED
    return repr(value) if isinstance(value, int | float | str | None) else "optional"
