"""The kits of a double-blind trial."""

from typing import Annotated

from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool

from app.api.routing import FILE_BODY, Caller, api_router
from app.exchange.kit_files import import_kits
from app.http import Db
from app.models import Listing
from app.trials.kits import lists, pharmacy
from app.trials.kits.pharmacy import KitQuery, PharmacyKit, Stock

router = api_router("kits", "/trials/{trial_id}/kits")


@router.get("")
def list_kits(
    database: Db, actor: Caller, trial_id: str, query: Annotated[KitQuery, Query()]
) -> Listing[PharmacyKit]:
    """With their arms. A pharmacist gets those of their own sites."""
    return pharmacy.list_kits(database, actor, trial_id, query)


@router.get("/stock")
def list_stock(database: Db, actor: Caller, trial_id: str) -> Listing[Stock]:
    return Listing.of(pharmacy.list_stock(database, actor, trial_id))


@router.post("/imports", openapi_extra=FILE_BODY)
async def add_kits(database: Db, actor: Caller, trial_id: str, request: Request) -> lists.KitsAdded:
    """Take a list's bytes, with the columns kit, arm and site: all rows, or none."""
    return await run_in_threadpool(import_kits, database, actor, trial_id, await request.body())


@router.post("/withdrawals", status_code=204)
def withdraw_kits(database: Db, actor: Caller, trial_id: str, which: lists.Withdrawal) -> None:
    lists.withdraw_kits(database, actor, trial_id, which)
