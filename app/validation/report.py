"""A validation as a page that needs no other file, as a table, and as JSON."""

import json
from collections.abc import Callable, Iterator

from app.exchange.csv_out import write_csv
from app.validation.figures import Figure, Value
from app.validation.run import Validation
from app.web.templating import templates


def shown(value: Value, digits: int = 10) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return value if isinstance(value, str) else json.dumps(value)


def _inputs(given: dict[str, object]) -> str:
    return json.dumps(given.get("inputs", given), ensure_ascii=False)[1:-1].replace('"', "")


def as_html(validation: Validation) -> bytes:
    page = templates.get_template("validation/report.html")
    return page.render(validation=validation, shown=shown, inputs=_inputs).encode()


def _rows(validation: Validation) -> Iterator[list[object]]:
    for family in validation.families:
        for check in family.checks:
            for case in check.cases:
                place: list[object] = [family.name, check.title, _inputs(case.inputs), case.source]
                for figure in case.figures:
                    yield [*place, *dict(figure).values()]
                if case.error:
                    yield [*place, "error", None, case.error, None, None, False]


def as_csv(validation: Validation) -> bytes:
    header = ["family", "check", "inputs", "source", *Figure.model_fields]
    return write_csv(header, _rows(validation))


def as_json(validation: Validation) -> bytes:
    return validation.model_dump_json(indent=1).encode()


FORMATS: dict[str, Callable[[Validation], bytes]] = {
    "html": as_html,
    "csv": as_csv,
    "json": as_json,
}
