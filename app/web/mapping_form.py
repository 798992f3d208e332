"""The form that confirms how a file is read."""

from app.exchange.cell_readers import MISSING
from app.exchange.choices import Choices, ReadingOptions
from app.exchange.codings import plain
from app.exchange.import_steps import Confirming
from app.web.forms import Form


def _answers(form: Form) -> list[tuple[str, str, str]]:
    parts = (form.all(f"code.{part}") for part in ("field", "text", "meaning"))
    return [*zip(*parts, strict=False)]


def typed_choices(form: Form, before: Confirming, outcome: tuple[str, ...]) -> Choices:
    """What was said of a column's codes and events lapses when another column is chosen."""
    mapping, old = before.mapping, before.choices
    wide = form["shape"] == "wide" and bool(mapping.visits)
    fields = [each for each in mapping.fields if not (wide and each.field in outcome)]
    fields += mapping.visits * wide
    columns = {each.field: form[f"column.{each.field}"] for each in fields}
    same = {each.field for each in fields if columns[each.field] == (each.column or "")}
    same |= {outcome[-1]} if wide and mapping.wide else set()
    stated = old.values | {outcome[-1]: old.codes}
    codes = {name: {plain(k): v for k, v in stated.get(name, {}).items()} for name in same}
    for name, text, meaning in _answers(form):
        if name in same:
            codes[name][plain(text)] = meaning
    for name in same:
        codes[name] |= dict.fromkeys(map(plain, form[f"missing.{name}"].split()), MISSING)
    codes = {name: {k: v for k, v in each.items() if v} for name, each in codes.items()}
    options = form.parse(ReadingOptions)
    return Choices(
        columns=columns,
        codes=codes.pop(outcome[-1], {}),
        values={name: each for name, each in codes.items() if each},
        events={name: event for name, event in form.under("event.").items() if name in same},
        dates=options.dates if "enrolled_on" in same else None,
        sheet=options.sheet,
        skip_unassigned=options.skip_unassigned,
        overrun=options.overrun,
    )


def asks_more(form: Form, after: Confirming) -> bool:
    """Whether the answers have raised a question that the form did not show."""
    shown = {(name, plain(text)) for name, text, _ in _answers(form)}
    codes = {(each.field, plain(code.text)) for each in after.mapping.fields for code in each.codes}
    undated = after.mapping.doubtful_date and not after.mapping.dates
    return bool(after.faults or undated or codes - shown)
