from tests.routes.roles import S

API = {"POST /imports": (None, {S})}
PAGES = {"/imports": {S}}
