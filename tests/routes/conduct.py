from tests.routes.roles import WHY, C, E, M, O, P, S
from tests.support.unit import PASSWORD

API = {
    "GET /conduct": (None, {S, M, O}),
    "POST /amendments/wording": ({"title": "Another"} | WHY, {S, O}),
    "POST /lock": (WHY, {S, O}),
    "POST /unlock": (WHY, {S, O}),
    "POST /unblinding": (WHY, {S}),
    "PUT /patients/{patient_id:path}/flag": ({"flag": "randomized_in_error"} | WHY, {S, O, C, E}),
    "POST /patients/{patient_id:path}/unblinding": ({"password": PASSWORD[::-1]} | WHY, {C}),
    "GET /kits": (None, {S, P}),
    "GET /kits/stock": (None, {S, P}),
    "POST /kits/imports": (None, {S, P}),
    "POST /kits/withdrawals": ({"kits": ["none"]} | WHY, {S, P}),
}
PAGES = {"/conduct": {S, M, O}, "/kits": {S, P}}
WITH_DESIGN = {"/amendments/wording"}
