"""The OpenAPI document and its page. Every address in them is relative, so they work under any sub-path."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

from knapwindow.web.models import Problem
from knapwindow.web.posting import EVENT_SCHEMA

_REFUSALS = {
    400: "The request cannot be read, or its Host is not allowed.",
    401: "The token is missing or wrong.",
    403: "This client may not write.",
    404: "There is no such view, story or topic.",
    413: "The body, or an event in it, is too large.",
    415: "The content encoding is not gzip or deflate.",
    422: "An option is unknown or has a wrong value.",
    503: "Too busy, or the broker is away. Try again.",
}
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "The service's token."},
    "basic": {"type": "http", "scheme": "basic", "description": "Any name, and the token as the password."},
}


def add_reference(app: FastAPI, *, needs_token: bool) -> None:
    """Call it once the other routes are added."""
    plain = app.openapi

    def openapi() -> dict[str, Any]:
        document = plain()
        if "servers" not in document:
            _complete(document, needs_token)
        return document

    app.openapi = openapi  # type: ignore[method-assign]

    @app.get("/docs", include_in_schema=False)
    async def docs() -> HTMLResponse:
        return get_swagger_ui_html(
            openapi_url="openapi.json", title="knapwindow API", swagger_favicon_url="page/icon.svg"
        )


def _complete(document: dict[str, Any], needs_token: bool) -> None:
    """FastAPI knows nothing of the guard, and gives a refusal the media type of its route's answer."""
    document["servers"] = [{"url": "."}]
    document["components"]["securitySchemes"] = _SCHEMES
    schemas = document["components"]["schemas"]
    schemas |= {"Event": EVENT_SCHEMA, "Problem": Problem.model_json_schema()}
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    problem = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path, operations in document["paths"].items():
        for operation in operations.values() if path.startswith("/v1") else ():
            # A generated client demands a token wherever there is a `security`, even an optional one.
            if needs_token:
                operation["security"] = [{scheme: []} for scheme in _SCHEMES]
            responses = operation["responses"]
            for status in {400, 401, *map(int, responses)} & _REFUSALS.keys():
                responses[str(status)] = {"description": _REFUSALS[status], "content": problem}
            operation["responses"] = dict(sorted(responses.items()))
