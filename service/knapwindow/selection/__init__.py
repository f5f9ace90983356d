"""Submodular selection under budgets: arrays in, choices out, no I/O.

The service uses only the names below and the array types of `problem.arrays`, and
import-linter holds it to that. Its whole use is:

    plan = make_plan(objective, budgets, window, ...)
    stream = open_stream(plan)                       # one for each partition
    stream.feed(prepare(plan, batch))
    answer = solve(plan, merge(plan, [stream.summary(), ...], now, None), constraints)
"""

from knapwindow.selection.algorithms.plan import Plan, Tuning, WindowSpec
from knapwindow.selection.algorithms.registry import ALGORITHMS, make_plan
from knapwindow.selection.objectives.registry import DEFAULT_OBJECTIVE, OBJECTIVES
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.budgets import TEXT_BUDGETS, Budgets
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.lengths import parse_length
from knapwindow.selection.problem.objective import Objective, Option
from knapwindow.selection.queries.constraints import Retained, constraints_of, window_within
from knapwindow.selection.queries.events import cost_column
from knapwindow.selection.queries.matching import Matcher
from knapwindow.selection.queries.query import Query, QueryError
from knapwindow.selection.stories.figures import Story
from knapwindow.selection.window.merge import MergedWindow, merge
from knapwindow.selection.window.multi_pass import with_passes
from knapwindow.selection.window.noticeboard import Noticeboard, Others
from knapwindow.selection.window.prepare import prepare
from knapwindow.selection.window.retractions import NO_NOTICES, OFFSET_ID_BIT, Notices
from knapwindow.selection.window.solve import Answer, QueryConstraints, solve, warning_about
from knapwindow.selection.window.story_stream import open_stream
from knapwindow.selection.window.stream import WindowStream
from knapwindow.selection.window.summary import MessageCounts, Summary

__all__ = [
    "ALGORITHMS",
    "DEFAULT_OBJECTIVE",
    "NO_NOTICES",
    "OBJECTIVES",
    "OFFSET_ID_BIT",
    "TEXT_BUDGETS",
    "Answer",
    "Batch",
    "Budgets",
    "Items",
    "Matcher",
    "MergedWindow",
    "MessageCounts",
    "Noticeboard",
    "Notices",
    "Objective",
    "Option",
    "Others",
    "Plan",
    "Query",
    "QueryConstraints",
    "QueryError",
    "Retained",
    "Story",
    "Summary",
    "Tuning",
    "WindowSpec",
    "WindowStream",
    "constraints_of",
    "cost_column",
    "make_plan",
    "merge",
    "open_stream",
    "parse_length",
    "prepare",
    "solve",
    "warning_about",
    "window_within",
    "with_passes",
]
