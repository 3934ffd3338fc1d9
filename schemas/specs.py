"""JSON Schema, AsyncAPI and OpenAPI documents, generated from the structs."""

from typing import Any, Literal, NamedTuple, get_args

import msgspec

from .events import Event
from .openapi import Json, openapi
from .orders import CurrentOrder
from .plan import PLAN_FORMAT, Plan
from .revisions import CurrentDuty, PlanRevised
from .rotations import Rotations

JSON_SCHEMA = "https://json-schema.org/draft/2020-12/schema"
REJECTION_HEADERS = {
    "reason": "The place and the cause.",
    "partition": "Where the record stood in the events topic.",
    "offset": "Likewise.",
    "truncated": "Present if key or value was cut to fit: their length in bytes as they came.",
}


class TopicSpec(NamedTuple):
    """What the daemon does with a topic, and the structs that the topic carries."""

    action: Literal["receive", "send"]
    description: str
    structs: tuple[Any, ...]


ROOT_TYPES = {
    "plan": Plan,
    "event": Event,
    "revision": PlanRevised,
    "duty": CurrentDuty,
    "order": CurrentOrder,
    "rotations": Rotations,
}
TOPICS = {
    "events": TopicSpec("receive", "Plans and changes, keyed by network.", get_args(Event)),
    "revisions": TopicSpec("send", "One record for each revision, keyed by network.", (PlanRevised,)),
    "duties": TopicSpec("send", "Each unit's current duty, keyed by network/day/unit. Compacted.", (CurrentDuty,)),
    "orders": TopicSpec(
        "send", "The open orders, keyed by network/day/id. Compacted: a tombstone ends one.", (CurrentOrder,)
    ),
    "rejected": TopicSpec("send", "Records that could not be used, with their key and value as they came.", ()),
}


def documents() -> dict[str, bytes]:
    """Return the content of each document, by its file name."""
    specs = {
        f"{name}.schema.json": {"$schema": JSON_SCHEMA} | msgspec.json.schema(root)
        for name, root in ROOT_TYPES.items()
    }
    specs["asyncapi.json"] = _asyncapi()
    specs["openapi.json"] = openapi()
    return {name: msgspec.json.format(msgspec.json.encode(spec)) + b"\n" for name, spec in specs.items()}


def _asyncapi() -> Json:
    structs = [struct for topic in TOPICS.values() for struct in topic.structs]
    references, schemas = msgspec.json.schema_components(structs, ref_template="#/components/schemas/{name}")
    payloads = dict(zip(structs, references, strict=True))
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Omloop", "version": PLAN_FORMAT.rpartition("/")[2]},
        "defaultContentType": "application/json",
        "channels": {
            name: {
                "address": f"omloop.{name}",
                "description": topic.description,
                "messages": _messages(topic, payloads),
            }
            for name, topic in TOPICS.items()
        },
        "operations": {
            f"{topic.action}_{name}": {"action": topic.action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, topic in TOPICS.items()
        },
        "components": {"schemas": schemas},
    }


def _messages(topic: TopicSpec, payloads: dict[Any, Json]) -> Json:
    """Return the messages of a topic. The one without structs holds rejected records, which can be any bytes."""
    if topic.structs:
        return {struct.__name__: {"payload": payloads[struct]} for struct in topic.structs}
    headers = {name: {"type": "string", "description": text} for name, text in REJECTION_HEADERS.items()}
    rejection = {"contentType": "application/octet-stream", "headers": {"type": "object", "properties": headers}}
    return {"Rejection": rejection}
