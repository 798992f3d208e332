from tests.routes.roles import S

API = {"POST /imports": (None, {S}), "POST /preview/imports": (None, {S})}
PAGES = {"/imports": {S}, "/imports/{upload_id}": {S}, "/imports/{upload_id}/preview": {S}}
