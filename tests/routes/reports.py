from tests.routes.roles import M, O, S

PAGES = {
    "/reports": {S, M, O},
    "/reports/looks/{number}/open": {S, M, O},
    "/reports/looks/{number}/closed": {S, M},
    "/reports/final": {S, M},
}
API = {f"GET {path}": (None, roles) for path, roles in PAGES.items()}
