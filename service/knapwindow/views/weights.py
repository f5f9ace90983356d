"""A file of feature weights: a JSON object, or a table of two columns."""

import csv
import io
import json
from collections.abc import Iterator


def parse_weights(text: str) -> dict[str, float]:
    """Raises ValueError, naming the line or the feature.

    >>> parse_weights("feature;weight\\noil;2,5\\nwheat;1\\n")
    {'oil': 2.5, 'wheat': 1.0}
    """
    weights: dict[str, float] = {}
    for name, weight in _json_pairs(text) if text.lstrip().startswith(("{", "[")) else _table_pairs(text):
        if weights.setdefault(name, weight) is not weight and weights[name] != weight:
            raise ValueError(f"{name!r} has two weights, {weights[name]:g} and {weight:g}")
    if not weights:
        raise ValueError("it holds no weights")
    return weights


def _json_pairs(text: str) -> Iterator[tuple[str, float]]:
    try:
        pairs = json.loads(text, object_pairs_hook=tuple, parse_int=float)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON: {error}") from None
    if not isinstance(pairs, tuple):
        raise ValueError('expected one JSON object, such as {"oil": 2.5}, not a list')
    for name, weight in pairs:
        if not isinstance(weight, float):
            raise ValueError(f"the weight of {name!r} must be a number")
        yield name, weight


def _table_pairs(text: str) -> Iterator[tuple[str, float]]:
    """The first row may be a header. Spreadsheets that separate by `;` or tab may write a decimal comma."""
    last = text.rstrip().rpartition("\n")[2]
    first = text.lstrip().partition("\n")[0]
    delimiter = next((mark for mark in "\t;," if mark in first and mark in last), ",")
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    may_be_header = True
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if not cells:
                continue
            if len(cells) != 2:
                raise ValueError(
                    f"line {rows.line_num}: expected a feature and its weight, separated by a comma, "
                    f"semicolon or tab, not {delimiter.join(row)[:60]!r}"
                )
            try:
                yield cells[0], float(cells[1] if delimiter == "," else cells[1].replace(",", "."))
            except ValueError:
                if not may_be_header:
                    raise ValueError(
                        f"line {rows.line_num}: the weight {cells[1]!r} is not a number"
                    ) from None
            may_be_header = False
    except csv.Error as error:
        raise ValueError(f"line {rows.line_num}: {error}") from None
