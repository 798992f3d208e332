"""What programs may rely on, and what in a later version would break them."""

from typer.main import get_command

from app.cli import cli
from app.settings import Settings

_LOWER = "minimum", "exclusiveMinimum", "minLength", "minItems"
_UPPER = "maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"


def commands_and_settings():
    def walk(command, words):
        yield words
        yield from (f"{words} {name}" for each in command.params for name in each.opts)
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk(inner, f"{words} {name}")

    settings = (f"SEQTRIAL_{name.upper()}" for name in Settings.model_fields)
    return sorted({*walk(get_command(cli), "seqtrial"), *settings})


def breaks(old, new):
    """Between two OpenAPI documents. New fields and new words in replies are no break."""
    return list(_Comparison(old, new).routes())


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new, self.known = old, new, {}

    def routes(self):
        for path, methods in self.old["paths"].items():
            for method, was in methods.items():
                now = self.new["paths"].get(path, {}).get(method)
                found = self.operation(was, now) if now else ["is gone"]
                yield from (f"{method.upper()} {path}: {each}" for each in found)

    def operation(self, was, now):
        yield from self.schema(*map(_as_object, (was, now)), True)
        for status, reply in was["responses"].items():
            if status not in now["responses"]:
                yield f"reply {status} is gone"
                continue
            content = now["responses"][status].get("content", {})
            for kind, body in reply.get("content", {}).items():
                if kind not in content:
                    yield f"reply {status} is no longer {kind}"
                else:
                    yield from self.schema(
                        *(c.get("schema", {}) for c in (body, content[kind])), False
                    )

    def schema(self, was, now, sent):
        """All that could be `sent` must still be taken; a reply must still be of a known form."""
        key = was.get("$ref"), now.get("$ref"), sent
        if all(key[:2]) and key in self.known:
            return self.known[key]
        self.known[key] = []  # for a schema that contains itself
        olds, news = _forms(was, self.old), _forms(now, self.new)
        tries = (
            [[list(self.form(old, new, sent)) for new in news] for old in olds]
            if sent
            else [[list(self.form(old, new, sent)) for old in olds] for new in news]
        )
        # A new member of a tagged union comes only to those who have asked for it.
        fresh = [not sent and _tag(new) not in map(_tag, olds) and _tag(new) for new in news]
        self.known[key] = found = [
            fault
            for i, options in enumerate(tries)
            if sent or not fresh[i]
            for fault in min(
                options, key=lambda faults: ("has another type" in faults, len(faults))
            )
        ]
        return found

    def form(self, was, now, sent):
        narrow, wide = (was, now) if sent else (now, was)
        types = {wide.get("type"), "integer" if wide.get("type") == "number" else None} - {None}
        if (types and narrow.get("type") not in types) or _tag(was) != _tag(now):
            yield "has another type"
            return
        if sent:
            if (words := _words(now)) and not set(_words(was) or [None]) <= set(words):
                yield "takes fewer values"
            for names, sign in (_LOWER, -1), (_UPPER, 1):
                for name in now.keys() & names:
                    if name not in was or sign * now[name] < sign * was[name]:
                        yield f"has a stricter {name}"
            if (
                "default" in was
                and was["default"] != now.get("default")
                and "properties" not in was
            ):
                yield "has another default"
        for name in set(wide.get("required", ())) - set(narrow.get("required", ())):
            yield f"{name} is {'now required' if sent else 'no longer always given'}"
        for name, part in was.get("properties", {}).items():
            later = now.get("properties", {}).get(name)
            found = ["is gone"] if later is None else self.schema(part, later, sent)
            yield from (f"{name} {each}" for each in found)
        for name in "items", "additionalProperties":
            if isinstance(was.get(name), dict) and isinstance(now.get(name), dict):
                yield from self.schema(was[name], now[name], sent)


def _as_object(operation):
    """Its parameters and its body, as the fields of one thing that is sent."""
    fields = {each["name"]: each for each in operation.get("parameters", ())}
    if body := operation.get("requestBody"):
        fields["body"] = body | next(iter(body["content"].values()))
    return {
        "properties": {name: each.get("schema", {}) for name, each in fields.items()},
        "required": [name for name, each in fields.items() if each.get("required")],
    }


def _forms(schema, document):
    if "$ref" in schema:
        return _forms(document["components"]["schemas"][schema["$ref"].split("/")[-1]], document)
    parts = schema.get("anyOf") or schema.get("oneOf")
    return [form for part in parts for form in _forms(part, document)] if parts else [schema]


def _tag(form):
    return form.get("properties", {}).get("kind", {}).get("const")


def _words(form):
    return [form["const"]] if "const" in form else form.get("enum")
