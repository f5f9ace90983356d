"""A file's bytes, unpacked as they come, so that a pipe is never waited on."""

import bz2
import gzip
import importlib
import io
import lzma
import re
import sys
import zlib
from collections.abc import Iterator
from typing import Any

from knapwindow.sources import lines
from knapwindow.sources.lines import SourceError

SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd")

_UNPACKED_AT_ONCE = 1 << 14
"""zlib gives nothing of a piece in which it meets damage."""
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](?:1AY|\x17rE))|(?P<xz>\xfd7zXZ)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
)


def unpacked_chunks(file: Any) -> Iterator[bytes]:
    try:
        if not (magic := _MAGIC.match(file.peek(8))):
            yield from iter(lambda: file.read1(lines.CHUNK), b"")
            return
    except OSError as error:
        raise SourceError(error.strerror or str(error)) from None
    (packed, damage), block = _opened(magic.lastgroup, file), io.BytesIO()
    try:
        while part := packed.read1(_UNPACKED_AT_ONCE):
            block.write(part)
            if block.tell() >= lines.CHUNK or not file.seekable():
                yield block.getvalue()
                block = io.BytesIO()
    except (EOFError, OSError, MemoryError, damage) as error:
        if block.tell():
            yield block.getvalue()
        raise SourceError(f"its {magic.lastgroup} data is damaged or cut short ({error})") from None
    yield block.getvalue()


def _opened(kind: str | None, file: Any) -> tuple[Any, type[Exception]]:
    """The unpacked file, and what it raises at damage."""
    if kind == "gzip":
        return gzip.GzipFile(fileobj=file), zlib.error
    if kind == "bzip2":
        return bz2.BZ2File(file), OSError
    if kind == "xz":
        return lzma.LZMAFile(file), lzma.LZMAError
    zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    # The dumps of Reddit are packed with the longest window that there is.
    return zstd.ZstdFile(file, options={zstd.DecompressionParameter.window_log_max: 31}), zstd.ZstdError
