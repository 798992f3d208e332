from tests.routes.roles import S

API = {"GET /archive": (None, {S})}
PAGES = {"/archive": {S}}
