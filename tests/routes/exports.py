from tests.routes.roles import C, E, O, S

API = {
    "GET /exports/patients": (None, {S, O, C, E}),
    "GET /exports/outcomes": (None, {S, O, C, E}),
    "GET /exports/looks/{number}": (None, {S}),
    "GET /exports/audit": (None, {S, O}),
}
PAGES = {
    "/exports": {S, O, C},
    "/exports/patients": {S, O, C},
    "/exports/outcomes": {S, O, C},
    "/exports/looks/{number}": {S},
    "/exports/audit": {S, O},
}
WITH_DESIGN = {"/exports/audit"}
