"""What a query needs to know of a view."""

from collections.abc import Sequence

from knapwindow.events import Event
from knapwindow.selection import Matcher, MergedWindow, Query, Retained, WindowSpec, window_within
from knapwindow.selection.problem.arrays import Hashes
from knapwindow.views.ids import keys_meant_by
from knapwindow.views.view import View

_GONE = Event()


def shorter_window(view: View, query: Query) -> WindowSpec | None:
    return window_within(view.plan.window, f"the view's, {view.settings.window}", query)


class RetainedEvents(Retained):
    """A view's payloads are its events."""

    def __init__(self, view: View, merged: MergedWindow) -> None:
        super().__init__(view.plan, merged, view.tokenizer)

    def match_events(self) -> Matcher:
        return Matcher([event or _GONE for event in self.merged.items.payloads.tolist()], self.tokenizer)

    def id_hashes(self, ids: Sequence[str]) -> Hashes:
        return keys_meant_by(ids)
