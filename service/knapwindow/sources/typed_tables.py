"""Parquet files and Excel workbooks, which need an extra."""

import contextlib
import csv
import io
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

import msgspec

from knapwindow.events.registry import as_json
from knapwindow.sources.lines import Rows, Say, SourceError

_ROWS_AT_ONCE = 1000


def parquet_rows(file: IO[bytes]) -> Iterator[Rows]:
    """A row's number stands for its line."""
    with _reading("Parquet", "parquet", file) as seekable:
        import pyarrow
        from pyarrow import parquet

        first = 1
        for batch in parquet.ParquetFile(seekable).iter_batches(_ROWS_AT_ONCE, use_threads=False):
            for at, field in enumerate(batch.schema):
                if pyarrow.types.is_timestamp(
                    field.type
                ):  # Python has no nanoseconds. Without a zone it is UTC.
                    column = batch.column(at).cast(pyarrow.timestamp("us"), safe=False)
                    batch = batch.set_column(at, field.name, column)
            values = [msgspec.json.encode(as_json(row)) for row in batch.to_pylist(maps_as_pydicts="lossy")]
            yield Rows(values, list(range(first, first + len(values))))
            first += len(values)


def workbook_as_csv(file: IO[bytes], say: Say) -> Iterator[bytes]:
    """Its first sheet that has rows, so that it is read like any table."""
    with _reading("an Excel workbook", "xlsx", file) as seekable:
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
            sheets = openpyxl.load_workbook(seekable, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs write wrong ones.
            rows, filled = sheet.iter_rows(values_only=True), False
            while block := list(islice(rows, _ROWS_AT_ONCE)):
                text = io.StringIO()
                csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in block)
                if filled or text.getvalue().strip(',\n"'):
                    if not filled and len(sheets) > 1:
                        say(f"of its {len(sheets)} sheets, only {sheet.title} is read")
                    filled = True
                    yield text.getvalue().encode()
            if filled:
                return


def _cell(value: Any) -> Any:
    """Excel keeps 15 digits. A longer number is written as it would show it, and so is refused as an id."""
    if type(value) in (int, float) and abs(value) >= 10**15:
        return f"{value:.14E}"
    return as_json(value)


@contextlib.contextmanager
def _reading(kind: str, extra: str, file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Both formats keep their index at the end, so a pipe is saved first."""
    try:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield copy
    except ImportError:
        raise SourceError(f"it is {kind}, which needs the {extra} extra: pip install '.[{extra}]'") from None
    except Exception as error:  # A damaged file can fail in any way.
        other = ", or is another ZIP archive, which must be unpacked" if extra == "xlsx" else ""
        raise SourceError(f"it is {kind} that is damaged{other} ({error!s:.100})") from None
