"""Who is admitted to each route of a trial. Each module here may give, for its own topic:

API: what is sent to a route, and the roles that get past its check of roles.
PAGES: the roles that are shown a page.
WITH_DESIGN: paths that hold the design, and so the names of the arms, but nobody's assignment.
PUBLIC: the beginnings of paths that need no login.
PLACES: a value for each parameter in a path, where "1" will not do.
"""

import re
from importlib import import_module
from pkgutil import iter_modules

_TOPICS = [vars(import_module(f"{__name__}.{each.name}")) for each in iter_modules(__path__)]

API = {route: use for topic in _TOPICS for route, use in topic.get("API", {}).items()}
PAGES = {path: roles for topic in _TOPICS for path, roles in topic.get("PAGES", {}).items()}
PLACES = {name: value for topic in _TOPICS for name, value in topic.get("PLACES", {}).items()}
WITH_DESIGN = {path for topic in _TOPICS for path in topic.get("WITH_DESIGN", ())}
PUBLIC = tuple(path for topic in _TOPICS for path in topic.get("PUBLIC", ()))


def routes(package):
    return [
        (method, route.path)
        for r in package.ROUTERS
        for route in r.routes
        for method in route.methods
    ]


def within_trial(package):
    found = [(method, path.partition("{trial_id}")) for method, path in routes(package)]
    return [(method, rest) for method, (_, marker, rest) in found if marker]


def fill(path):
    return re.sub(
        r"{(\w+).*?}",
        lambda m: PLACES.get(m[1], "1"),
        path,
    )
