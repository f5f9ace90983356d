"""Which stored state a view can go on from."""

from collections.abc import Mapping
from typing import Any

import msgspec

from knapwindow.storage import with_objective
from knapwindow.views.view import View

Identity = Mapping[str, Any]
"""The settings that a state is made under; in a snapshot they include `--field`."""


def differences(view: View, ours: Identity, theirs: Identity) -> list[str]:
    """The settings that keep `view` from going on from a state that was made under `theirs`."""
    ours, theirs = _essentials(view, ours), _essentials(view, with_objective(theirs, ours))
    return sorted(key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key))


def fingerprint(identity: Identity) -> bytes:
    return msgspec.json.encode(identity, order="sorted")


def _essentials(view: View, identity: Identity) -> Identity:
    fields = {name: path for name, path in identity.get("field", {}).items() if _chooses_by(view, name)}
    return {**identity, "field": fields, "scheduler": None, "keep": None}


def _chooses_by(view: View, field: str) -> bool:
    """Other fields are only carried along, so events that were read under an older mapping can stay."""
    reads, budgets = view.plan.objective.reads, set(view.plan.budgets.names) - {"items"}
    if field.startswith("costs"):
        return bool(budgets) if field == "costs" else field.removeprefix("costs.") in budgets
    if reader := {"features": "terms", "vector": "vector", "cites": "id"}.get(field):
        return reads == reader
    return field != "url"
