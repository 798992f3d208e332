from tests.routes.roles import O, S

_SETUP = {
    "server": "https://redcap.example.org/api/",
    "project_id": 1,
    "account": "edc",
    "fields": {"ready": "form_complete", "assignment": "group"},
}
API = {
    "GET /redcap": (None, {S, O}),
    "GET /redcap/setup": (None, {S}),
    "PUT /redcap/setup": (_SETUP, {S}),
    "DELETE /redcap/setup": (None, {S}),
    "POST /redcap/trigger": (None, {S}),
    "POST /redcap/retry": (None, {S, O}),
    "POST /redcap/reconciliation": (None, {S, O}),
}
PAGES = {"/redcap": {S, O}, "/redcap/refresh": {S, O}, "/redcap/setup": {S}}
PUBLIC = ("/hooks/redcap/",)
