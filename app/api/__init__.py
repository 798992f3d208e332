"""The JSON API. Each route parses, calls a use case and presents."""

from app.api import (
    analyses,
    archives,
    calculators,
    conduct,
    exports,
    imports,
    kits,
    looks,
    oversight,
    patients,
    redcap,
    reports,
    simulations,
    trials,
)

# The first route to match serves, and enrolment is the one to keep quickest.
ROUTERS = [
    patients.router,
    trials.router,
    imports.router,
    looks.router,
    kits.router,
    conduct.router,
    exports.router,
    archives.router,
    redcap.router,
    reports.router,
    oversight.router,
    simulations.router,
    analyses.router,
    *calculators.ROUTERS,
]
