"""The OpenAPI document of the HTTP routes, generated from the structs."""

from typing import Any, NamedTuple

import msgspec

from .console import BriefEntry, Entry, Outlook, Overview, Proposal, Receipt, Refusal, Rejection
from .orders import CurrentOrder
from .plan import Plan

Json = dict[str, Any]

ONE_PLAN = "/{network}/{day}"
PATH_PARAMETERS = {"network": {"type": "string"}, "day": {"type": "string", "format": "date"}}
REFUSALS = {
    400: "The request or its event does not apply.",
    401: "The token is missing or wrong.",
    403: "Writing is off, or the request came from another site.",
    404: "There is no such plan.",
    409: "The plan has moved on since `based_on`.",
    413: "The request is too large.",
    415: "The request is not `application/json`.",
    429: "Too many what-ifs are waiting, or too many streams are open.",
    503: "The log is out of reach, or the what-if could not be finished.",
}


class QueryParameter(NamedTuple):
    """An optional parameter in the address of a route, with its type in JSON Schema."""

    name: str
    type: str
    description: str


REVISIONS_QUERY = (
    QueryParameter("after", "integer", "Only later ones."),
    QueryParameter("before", "integer", "Only earlier ones."),
    QueryParameter("limit", "integer", "The first so many after `after`, or else the last so many. Up to 500."),
    QueryParameter("brief", "boolean", "Give a `BriefEntry` for each, and by default all instead of the last 100."),
)
ORDERS_QUERY = (
    QueryParameter("station", "string", "Only those at the station with this id or name."),
    QueryParameter("minutes", "number", "Only those whose `time` is at most so many minutes from now."),
    QueryParameter("begin_minutes", "number", "Only those whose `begin` is at most so many minutes from now."),
    QueryParameter("released", "boolean", "Only the released ones, or with false only the outlook."),
    QueryParameter("done", "boolean", "Also those that are done."),
)


class Operation(NamedTuple):
    """One route of the API, with the type of its response and the statuses with which it may refuse."""

    name: str
    summary: str
    response: Any
    refusals: tuple[int, ...]
    status: int = 200
    method: str = "get"
    query: tuple[QueryParameter, ...] = ()
    media_type: str = "application/json"


OPERATIONS = {
    "/api/networks": Operation("overview", "Each plan in force, at a glance", Overview, (401,)),
    f"/api/plans{ONE_PLAN}": Operation("plan", "The plan in force", Plan, (401, 404, 503)),
    f"/api/revisions{ONE_PLAN}": Operation(
        "revisions", "Its revisions, oldest first", list[Entry], (400, 401, 404, 503), query=REVISIONS_QUERY
    ),
    f"/api/orders{ONE_PLAN}": Operation(
        "orders", "Its open orders, in order of time", list[CurrentOrder], (400, 401, 404, 503), query=ORDERS_QUERY
    ),
    f"/api/rejections{ONE_PLAN}": Operation(
        "rejections", "The latest rejected events, oldest first", list[Rejection], (401, 404, 503)
    ),
    "/api/stream": Operation(
        "stream",
        "Server-sent events: `overview` with an `Overview`, and `rejection` with a `Rejection`",
        str,
        (401, 429),
        media_type="text/event-stream",
    ),
    f"/api/what-if{ONE_PLAN}": Operation(
        "whatIf", "Answer an event without changing anything", Outlook, tuple(REFUSALS), method="post"
    ),
    f"/api/events{ONE_PLAN}": Operation(
        "publish", "Publish an event to the log", Receipt, tuple(set(REFUSALS) - {429}), 202, "post"
    ),
}


def openapi() -> Json:
    """Return the OpenAPI document."""
    types = [Proposal, Refusal, list[BriefEntry], *(operation.response for operation in OPERATIONS.values())]
    references, schemas = msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")
    proposal, refusal, brief_entries, *responses = references
    paths = {}
    for (path, operation), response in zip(OPERATIONS.items(), responses, strict=True):
        schema = {"anyOf": [response, brief_entries]} if operation.name == "revisions" else response
        description: Json = {
            "operationId": operation.name,
            "summary": operation.summary,
            "responses": _responses(operation, schema, refusal),
            "parameters": _parameters(path, operation),
        }
        if operation.method == "post":
            description["requestBody"] = {"required": True} | _json_content(proposal)
        paths[path] = {operation.method: description}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Omloop", "version": "1"},
        "paths": paths,
        "security": [{"token": []}, {}],
        "components": {"schemas": schemas, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }


def _responses(operation: Operation, success: Json, refusal: Json) -> Json:
    content = {operation.media_type: {"schema": success}}
    responses: Json = {str(operation.status): {"description": operation.summary, "content": content}}
    for status in sorted(operation.refusals):
        responses[str(status)] = {"description": REFUSALS[status]} | _json_content(refusal)
    return responses


def _parameters(path: str, operation: Operation) -> list[Json]:
    parameters: list[Json] = [
        {"name": name, "in": "path", "required": True, "schema": schema}
        for name, schema in PATH_PARAMETERS.items()
        if "{" + name + "}" in path
    ]
    parameters += [
        {"name": query.name, "in": "query", "description": query.description, "schema": {"type": query.type}}
        for query in operation.query
    ]
    return parameters


def _json_content(schema: Json) -> Json:
    return {"content": {"application/json": {"schema": schema}}}
