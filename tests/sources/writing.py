"""The same events, written in every shape, envelope, format, encoding and packing."""

import base64
import bz2
import csv
import gzip
import html
import importlib
import io
import json
import lzma
import sys
from datetime import UTC, datetime, timedelta, timezone
from email.utils import format_datetime
from typing import NamedTuple

WORDS = [
    "pier",
    "café",
    "Straße",
    "won’t",
    "a < b",
    "R&D",
    '"shut"',
    "x,y",
    "5 €",
    "{x}",
    "1;2",
    "a|b",
    "über",
]


class Item(NamedTuple):
    id: int
    time: datetime
    text: str


def items(rng, count=6):
    start = datetime(2024, 3, 11, tzinfo=UTC)
    return [
        Item(
            n,
            start + timedelta(seconds=n * 1000 + rng.randrange(999)),
            f"Item{n} {' '.join(rng.sample(WORDS, 5))}",
        )
        for n in range(1, count + 1)
    ]


def _iso(item):
    return item.time.isoformat()


def _seconds(item):
    return int(item.time.timestamp())


def _escaped(item):
    return html.escape(item.text, quote=False)


def _v2(item):
    return {
        "id": str(item.id),
        "edit_history_tweet_ids": [str(item.id)],
        "created_at": _iso(item),
        "text": _escaped(item),
    }


FLAT_SHAPES = {
    "plain": lambda i: {"id": i.id, "timestamp": _iso(i), "text": i.text},
    "usual names": lambda i: {
        "Post ID": i.id,
        "Date Created": format_datetime(i.time),
        "Body": f"<p>{_escaped(i)}</p>",
    },
    "epoch": lambda i: {"uuid": str(i.id), "ts": _seconds(i) * 1000, "headline": i.text},
    "zone": lambda i: {
        "id": i.id,
        "pubDate": f"{i.time.astimezone(timezone(timedelta(hours=9))):%d %b %Y %I:%M:%S %p} JST",
        "title": i.text,
    },
    "date and time": lambda i: {
        "id": i.id,
        "date": f"{i.time:%d.%m.%Y}",
        "time": f"{i.time:%T}",
        "tweet": i.text,
    },
    "Twitter v1.1": lambda i: {
        "id_str": str(i.id),
        "created_at": f"{i.time:%a %b %d %T +0000 %Y}",
        "full_text": _escaped(i),
    },
    "Reddit": lambda i: {"id": str(i.id), "created_utc": _seconds(i), "body": _escaped(i), "subreddit": "x"},
    "Hacker News": lambda i: {
        "id": i.id,
        "by": "ann",
        "time": _seconds(i),
        "type": "comment",
        "text": _escaped(i),
    },
    "Guardian": lambda i: {"id": i.id, "webTitle": i.text, "webPublicationDate": _iso(i)},
}
SHAPES = FLAT_SHAPES | {
    "Twitter v2": lambda i: {"data": _v2(i)},
    "twarc": _v2,
    "snscrape": lambda i: {"id": i.id, "date": _iso(i), "rawContent": _escaped(i), "renderedContent": ""},
    "Mastodon": lambda i: {
        "id": i.id,
        "created_at": _iso(i),
        "content": f"<p>{_escaped(i)}</p>",
        "account": {"acct": "a"},
    },
    "Bluesky": lambda i: {
        "uri": str(i.id),
        "cid": "c",
        "author": {"handle": "a"},
        "record": {"text": i.text, "createdAt": _iso(i)},
    },
    "NewsAPI": lambda i: {"source": {"name": "a"}, "url": str(i.id), "title": i.text, "publishedAt": _iso(i)},
    "Telegram": lambda i: {
        "id": i.id,
        "type": "message",
        "date_unixtime": str(_seconds(i)),
        "text": [i.text[:3], {"text": i.text[3:]}],
    },
    "MongoDB": lambda i: {
        "_id": {"$numberLong": str(i.id)},
        "created": {"$date": _iso(i)},
        "content": i.text,
    },
}
ENVELOPES = {
    "none": lambda record: record,
    "Connect": lambda record: {"schema": None, "payload": record},
    "Debezium": lambda record: {"before": None, "after": record, "op": "c", "source": {"ts_ms": 1}},
    "CloudEvent": lambda record: {"specversion": "1.0", "id": "e", "subject": "s", "data": record},
    "base64": lambda record: {
        "specversion": "1.0",
        "data_base64": base64.b64encode(json.dumps(record).encode()).decode(),
    },
    "string": json.dumps,
    "log line": lambda record: {"@timestamp": "2030-01-01T00:00:00Z", "message": json.dumps(record)},
    "one key": lambda record: {"story": record},
    "search hit": lambda record: {"_index": "news", "_id": "x", "_source": record},
}


def _json(value, **options):
    return json.dumps(value, ensure_ascii=False, **options)


def _table(records, **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows([records[0], *(record.values() for record in records)])
    return text.getvalue()


JSON_FORMATS = {
    "jsonl": lambda records: "".join(_json(record) + "\n" for record in records),
    "array": lambda records: _json(records, indent=1),
    "nested page": lambda records: _json({"meta": {"n": [1]}, "response": {"docs": records}}, indent=2),
    "pages": lambda records: "\n".join(_json({"results": part}) for part in (records[:2], records[2:])),
    "array of pages": lambda records: _json([{"items": part} for part in (records[:2], records[2:])]),
    "script": lambda records: f"window.YTD.tweets.part0 = {_json(records, indent=2)};",
    "server-sent": lambda records: ": hello\n\n" + "".join(f"id: 1\ndata: {_json(r)}\n\n" for r in records),
}
TABLE_FORMATS = {
    "csv": _table,
    "semicolons": lambda records: "Export\r\n\r\n" + _table(records, delimiter=";"),
    "tsv": lambda records: _table(records, delimiter="\t"),
    "columns": lambda records: _json({key: dict(enumerate(r[key] for r in records)) for key in records[0]}),
    "split": lambda records: _json(
        {"columns": list(records[0]), "data": [list(r.values()) for r in records]}
    ),
}
FEEDS = {
    "rss": lambda items: (
        '<?xml version="1.0"?>\n<rss version="2.0"><channel>'
        + "".join(
            f"<item><guid>urn:{i.id}</guid><title>{_escaped(i)}</title><pubDate>{format_datetime(i.time)}</pubDate></item>"
            for i in items
        )
        + "</channel></rss>"
    ),
    "atom": lambda items: (
        '<feed xmlns="http://www.w3.org/2005/Atom">'
        + "".join(
            f"<entry><id>urn:{i.id}</id><title>{_escaped(i)}</title><updated>{_iso(i)}</updated></entry>"
            for i in items
        )
        + "</feed>"
    ),
    "json feed": lambda items: _json(
        {
            "version": "https://jsonfeed.org/version/1.1",
            "items": [
                {"id": f"urn:{i.id}", "content_html": _escaped(i), "date_published": _iso(i)} for i in items
            ],
        }
    ),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32"]
_zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
PACKINGS = {
    "none": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": _zstd.compress,
}


def parquet(records):
    import pyarrow.parquet

    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(records), file)
    return file.getvalue()


def workbook(records):
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Export"], [], list(records[0]), *(list(record.values()) for record in records)):
        book.active.append(row)
    book.save(file)
    return file.getvalue()
