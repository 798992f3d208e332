"""The form that sets up a connection to REDCap. Its inputs are named as the API's fields are."""

import re
from collections import defaultdict

from app.errors import Invalid
from app.trials.redcap.connections import NewConnection, Setup
from app.trials.redcap.fields import Fields
from app.web.forms import Form


def form_of(setup: Setup | None) -> Form:
    if setup is None:
        return Form({"fields.ready_code": "2"})
    fields = setup.fields
    values = setup.model_dump(exclude={"fields"})
    values |= {f"fields.{name}": value for name, value in fields if isinstance(value, str)}
    values |= {f"fields.strata.{name}": text for name, text in fields.strata.items()}
    values |= {f"fields.covariates.{name}": text for name, text in fields.covariates.items()}
    values["fields.visits"] = "\n".join(fields.visits)
    values["fields.codes"] = "\n".join(
        f"{variable}: {code} = {meaning}"
        for variable, codes in fields.codes.items()
        for code, meaning in codes.items()
    )
    return Form(values)


def _codes(lines: list[str]) -> dict[str, dict[str, str]]:
    codes: dict[str, dict[str, str]] = defaultdict(dict)
    for line in lines:
        if not (found := re.fullmatch(r"([^:]+):([^=]+)=(.+)", line)):
            raise Invalid.at("fields.codes", f"Write “{line[:64]}” as variable: code = meaning.")
        variable, code, meaning = map(str.strip, found.groups())
        if codes[variable].setdefault(code, meaning) != meaning:
            raise Invalid.at("fields.codes", f"Code {code[:64]} is given two meanings.")
    return codes


def read_connection(form: Form) -> NewConnection:
    fields = form.filled(Fields, "fields.") | {
        "strata": form.under("fields.strata."),
        "covariates": form.under("fields.covariates."),
        "visits": form.lines("fields.visits"),
        "codes": _codes(form.lines("fields.codes")),
    }
    return form.parse(NewConnection, fields=fields)
