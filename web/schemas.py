"""JSON Schemas and the AsyncAPI document, generated from the models. `make schemas` writes them to docs/."""

import json
import sys
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter

from ..models.events import Event, Payment
from ..models.market import Bust, Mark, Quote
from ..models.records import Record, Reject
from ..models.session import SessionRecord

Mode = Literal["validation", "serialization"]

_SHAPES: dict[str, tuple[Any, Mode]] = {
    "record": (Record, "validation"),
    "market-record": (Quote | Bust | Mark, "validation"),
    "session-record": (SessionRecord, "validation"),
    "event": (Event, "serialization"),
    "payment": (Payment, "serialization"),
    "reject": (Reject, "serialization"),
}
_TOPICS = {
    "quotes": ("market-record", "receive", "Any key, partitioner and compression. One record or JSON Lines."),
    "commands": ("record", "receive", "One partition, whose order is kept. One record or JSON Lines."),
    "trades": ("session-record", "receive", "For indicative settlement prices. One record or JSON Lines."),
    "events": ("event", "send", "Keyed by contract_id. Read it with read_committed."),
    "payments": ("payment", "send", "Keyed by contract_id. Read it with read_committed, and pay each id once."),
    "rejects": ("reject", "send", "The refused bytes, where they came from, and why."),
}
_CLOUD_EVENTS = ("ce_specversion", "ce_id", "ce_source", "ce_type", "ce_subject", "content-type")


def json_schema(name: str, references: str = "#/$defs/{model}") -> dict[str, Any]:
    shape, mode = _SHAPES[name]
    schema = TypeAdapter[Any](shape).json_schema(mode=mode, ref_template=references)
    schema.pop("discriminator", None)  # An OpenAPI keyword, which JSON Schema does not have.
    for model in schema.get("$defs", {}).values():
        if "type" in model.get("properties", {}):  # A default in Python, and never left out on the wire.
            model["required"] = sorted({"type", *model.get("required", ())})
    return schema


def asyncapi() -> dict[str, Any]:
    schemas: dict[str, Any] = {}
    channels: dict[str, Any] = {}
    for topic, (shape, action, description) in _TOPICS.items():
        side = "In" if action == "receive" else "Out"
        payload = json_schema(shape, f"#/components/schemas/{side}{{model}}")
        schemas |= {side + name: model for name, model in payload.pop("$defs", {}).items()}
        message: dict[str, Any] = {"payload": payload}
        if topic in ("events", "payments"):
            message["headers"] = {"type": "object", "properties": {name: {"type": "string"} for name in _CLOUD_EVENTS}}
        channels[topic] = {"address": f"gatilho.{topic}", "description": description, "messages": {shape: message}}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Gatilho", "version": "1", "description": "The topics' prefix is a setting."},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": {
            topic: {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, (_, action, _) in _TOPICS.items()
        },
        "components": {"schemas": schemas},
    }


def documents() -> dict[str, str]:
    """Each file's text, by its name."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    made = {f"{name}.schema.json": dialect | json_schema(name) for name in _SHAPES if name != "market-record"}
    return {name: json.dumps(each, indent=1) + "\n" for name, each in (made | {"asyncapi.json": asyncapi()}).items()}


if __name__ == "__main__":
    for file, text in documents().items():
        Path(sys.argv[1], file).write_text(text)
