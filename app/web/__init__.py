"""The pages. Each route parses a form, calls a use case and renders what it returned."""

from app.web import (
    account,
    administration,
    amendments,
    analyses,
    archives,
    audit,
    calculators,
    charts,
    conduct,
    dashboard,
    designs,
    enrollment,
    exports,
    home,
    imports,
    kits,
    login,
    looks,
    patients,
    redcap,
    reports,
    simulations,
    team,
    verification,
)
from app.web.templating import templates

ROUTERS = [
    module.router
    for module in (
        home,
        login,
        account,
        administration,
        designs,
        team,
        conduct,
        kits,
        enrollment,
        patients,
        imports,
        exports,
        archives,
        redcap,
        reports,
        dashboard,
        looks,
        amendments,
        audit,
        verification,
        simulations,
        analyses,
    )
] + calculators.ROUTERS


def warm_up() -> None:
    for name in templates.list_templates():
        templates.get_template(name)
    _ = charts.boundary_chart([1], [2], 1).svg
