"""Reading a list of kits."""

from itertools import islice

from app.accounts.users import Actor
from app.errors import Fault, Invalid
from app.exchange.cell_readers import read_patient_id
from app.exchange.codings import unescaped
from app.exchange.headers import Header
from app.exchange.readers import read_table
from app.limits import MAX_KITS
from app.models import header_key
from app.store.database import Database
from app.trials.access import Permission
from app.trials.kits.lists import KitsAdded, ListedKit, add_kits
from app.trials.overview import get_trial

_HEADINGS = {
    "kit": ("kit number", "kit no", "kit id"),
    "arm": ("treatment",),
    "site": ("centre", "center"),
}
_KEYS = {header_key(name) for field, others in _HEADINGS.items() for name in (field, *others)}


def import_kits(database: Database, actor: Actor, trial_id: str, data: bytes) -> KitsAdded:
    get_trial(database, actor, trial_id, Permission.DISPENSE)  # refuses before the file is read
    return add_kits(database, actor, trial_id, read_kits(data))


def read_kits(data: bytes) -> list[ListedKit]:
    table = read_table(data, lambda cells: len(_KEYS & {*map(header_key, cells)}))
    if table.rivals:
        raise Invalid.at("file", f"Several sheets hold such a list ({', '.join(table.rivals)}).")
    header, columns = Header(table.header, {}), dict[str, int]()
    for field, others in _HEADINGS.items():
        columns |= header.find(field, *others, optional=True)
    if header.faults or not {"kit", "arm"} <= columns.keys():
        wanted = "one column each of kit and arm, and site if there are several"
        raise Invalid.at("file", f"The list needs {wanted}. It has {header.listed}.")
    width = max(i for i, name in enumerate(header.names) if name) + 1
    listed, faults = [], []
    for row, cells in islice(table.rows, MAX_KITS + 1):
        if any(cells[len(header.names) :]) or len(cells) < width:
            faults.append(Fault("file", f"Has {len(cells)} values, and the header {width}.", row))
            continue
        text = {field: unescaped(cells[column]) for field, column in columns.items()}
        try:  # a kit's number suffers in a spreadsheet as a patient's does
            listed.append(
                ListedKit(row, read_patient_id(text["kit"]), text["arm"], text.get("site") or None)
            )
        except Invalid as error:
            faults.append(Fault("kit", error.faults[0].message, row))
    if len(listed) + len(faults) > MAX_KITS:
        raise Invalid.at("file", f"This is past the limit of {MAX_KITS:,} kits in one list.")
    if faults or not listed:
        raise Invalid.of(faults or [Fault("file", "There are no rows below the header.")])
    return listed
