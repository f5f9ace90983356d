"""Seeded messages in the shapes that real topics have, and what decoding each shape costs.

`python -m benchmarks.shapes` prints CPU microseconds a message. Every shape carries the same texts and times.
"""

import gc
import html
import json
import random
import statistics
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from knapwindow.events import Decoder, Messages

Json = dict[str, Any]

START = 1_710_144_000
FIELDS = {"--field": {"id": "ref", "timestamp": "meta.at", "text": "story.words", "source": "meta.desk"}}
"""The mapping that a shape needs, if any."""

_BATCH = 4096
_FIRST_ID = 1_767_000_000_000_000_000


def messages(
    shape: str,
    count: int,
    seed: int = 0,
    texts: Sequence[str] | None = None,
    start: float = START,
    step: float = 0.01,
) -> list[bytes]:
    """`count` events, `step` seconds apart. A fifth of those of Twitter v1.1 and v2 are retweets."""
    rng, texts = random.Random(seed), texts or made_up_texts(count, seed)
    moments = (datetime.fromtimestamp(start + n * step, UTC) for n in range(count))
    made = (SHAPES[shape](rng, n, texts[n % len(texts)], moment) for n, moment in enumerate(moments))
    return [json.dumps(message, ensure_ascii=False, separators=(",", ":")).encode() for message in made]


def made_up_texts(count: int, seed: int) -> list[str]:
    """About 100 characters. A third have a link, a tenth are not ASCII, and a twentieth have an ampersand."""
    rng, texts = random.Random(seed), []
    for _ in range(count):
        words = [f"word{int(rng.paretovariate(0.4)) % 9999}" for _ in range(rng.randint(6, 20))]
        for share, word in (
            (0.33, f"https://example.org/{rng.randrange(10**6)}"),
            (0.1, "café’s"),
            (0.05, "&"),
        ):
            if rng.random() < share:
                words.insert(rng.randrange(len(words)), word)
        texts.append(" ".join(words))
    return texts


def _iso(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _plain(rng: random.Random, n: int, text: str, moment: datetime) -> Json:
    return {"id": str(n), "timestamp": _iso(moment), "text": text, "source": f"user{rng.randrange(999)}"}


def _other_names(rng: random.Random, n: int, text: str, moment: datetime) -> Json:
    author = f"user{rng.randrange(999)}"
    return {"postId": str(n), "createdAt": _iso(moment), "body": text, "author": author, "likes": n % 7}


def _mapped(rng: random.Random, n: int, text: str, moment: datetime) -> Json:
    meta = {"at": _iso(moment), "desk": f"user{rng.randrange(999)}"}
    return {"ref": str(n), "meta": meta, "story": {"words": text}}


def _bluesky(rng: random.Random, n: int, text: str, moment: datetime) -> Json:
    record = {"$type": "app.bsky.feed.post", "createdAt": _iso(moment), "langs": ["en"], "text": text}
    commit = {"rev": f"3k{n:011x}", "operation": "create", "collection": "app.bsky.feed.post"}
    commit |= {"rkey": f"3j{n:011x}", "record": record, "cid": f"bafyrei{rng.getrandbits(208):052x}"}
    seen = round(moment.timestamp() * 1e6) + rng.randrange(10**6)
    return {"did": f"did:plc:{rng.randrange(999):024x}", "time_us": seen, "kind": "commit", "commit": commit}


def _twitter_v2(rng: random.Random, n: int, text: str, moment: datetime) -> Json:
    def tweet(id_: int, words: str) -> Json:
        own = {"id": str(id_), "edit_history_tweet_ids": [str(id_)], "author_id": str(rng.randrange(999))}
        return own | {"created_at": _iso(moment), "lang": "en", "text": html.escape(words, quote=False)}

    tweets = [tweet(_FIRST_ID + 2 * n, text)]
    if rng.random() < 0.2:
        reference = {"referenced_tweets": [{"type": "retweeted", "id": tweets[0]["id"]}]}
        tweets.insert(0, tweet(_FIRST_ID + 2 * n + 1, f"RT @user: {text}"[:140]) | reference)
    users = [{"id": t["author_id"], "name": "A User", "username": f"user{t['author_id']}"} for t in tweets]
    includes = {"users": users} | ({"tweets": tweets[1:]} if tweets[1:] else {})
    return {"data": tweets[0], "includes": includes, "matching_rules": [{"id": "1", "tag": "news"}]}


def _twitter_v1(rng: random.Random, n: int, text: str, moment: datetime) -> Json:
    def tweet(id_: int, words: str) -> Json:
        who, written = rng.randrange(999), f"{moment:%a %b %d %H:%M:%S +0000 %Y}"
        user: Json = {"id": who, "id_str": str(who), "name": "A User", "screen_name": f"user{who}"}
        user |= {"location": None, "url": None, "description": "Writes about the coast and the islands."}
        user |= {
            f"{kind}_count": rng.randrange(9999) for kind in ("followers", "friends", "listed", "statuses")
        }
        user |= {"created_at": written, "protected": False, "verified": False, "time_zone": None}
        for part in ("background", "link", "sidebar_border", "sidebar_fill", "text"):
            user[f"profile_{part}_color"] = "C0DEED"
        for part in ("background_image_url", "image_url", "image_url_https", "banner_url"):
            user[f"profile_{part}"] = f"https://example.org/profile_images/{who}/normal.jpg"
        status: Json = {
            "created_at": written,
            "id": id_,
            "id_str": str(id_),
            "text": html.escape(words, False),
        }
        status |= {"source": '<a href="https://example.org" rel="nofollow">Web App</a>', "truncated": False}
        for part in ("status_id", "status_id_str", "user_id", "user_id_str", "screen_name"):
            status[f"in_reply_to_{part}"] = None
        status |= {"user": user, "geo": None, "coordinates": None, "place": None, "is_quote_status": False}
        status |= {f"{kind}_count": 0 for kind in ("quote", "reply", "retweet", "favorite")}
        status["entities"] = {"hashtags": [], "urls": [], "user_mentions": [], "symbols": []}
        return status | {"favorited": False, "retweeted": False, "filter_level": "low", "lang": "en"}

    status = tweet(_FIRST_ID + 2 * n, text)
    if rng.random() < 0.2:
        status = tweet(_FIRST_ID + 2 * n + 1, f"RT @user: {text}"[:140]) | {"retweeted_status": status}
    return status | {"timestamp_ms": str(round(moment.timestamp() * 1000))}


def _mastodon(rng: random.Random, n: int, text: str, moment: datetime) -> Json:
    def marked_up(word: str) -> str:
        if not word.startswith("https://"):
            return html.escape(word)
        spans = f'<span class="invisible">https://</span><span class="">{html.escape(word[8:])}</span>'
        return f'<a href="{html.escape(word)}" rel="nofollow noopener" target="_blank">{spans}</a>'

    who, id_ = f"user{rng.randrange(999)}", str(_FIRST_ID + n)
    account: Json = {"id": who[4:], "username": who, "acct": who, "display_name": "A User", "locked": False}
    account |= {"bot": False, "discoverable": True, "group": False, "created_at": _iso(moment)}
    account["note"] = f"<p>{'Writes about the coast and the islands. ' * 5}</p>"
    for part in ("url", "uri", "avatar", "avatar_static", "header", "header_static"):
        account[part] = f"https://files.example.org/accounts/{part}/000/000/{who}/original/5f3a9c1e7b.png"
    account |= {f"{kind}_count": rng.randrange(9999) for kind in ("followers", "following", "statuses")}
    account |= {"last_status_at": f"{moment:%F}", "emojis": [], "fields": []}
    status: Json = {"id": id_, "created_at": _iso(moment), "in_reply_to_id": None}
    status |= {"in_reply_to_account_id": None, "sensitive": False, "spoiler_text": "", "visibility": "public"}
    status |= {"language": "en", "uri": f"https://example.org/users/{who}/statuses/{id_}"}
    status |= {"url": f"https://example.org/@{who}/{id_}", "replies_count": 0, "reblogs_count": 0}
    status |= {"favourites_count": 0, "edited_at": None}
    status |= {
        "content": f"<p>{' '.join(map(marked_up, text.split()))}</p>",
        "reblog": None,
        "account": account,
    }
    return status | {
        "media_attachments": [],
        "mentions": [],
        "tags": [],
        "emojis": [],
        "card": None,
        "poll": None,
    }


SHAPES: dict[str, Callable[[random.Random, int, str, datetime], Json]] = {
    "plain JSON": _plain,
    "other field names": _other_names,
    "--field": _mapped,
    "Bluesky": _bluesky,
    "Twitter v2": _twitter_v2,
    "Twitter v1.1": _twitter_v1,
    "Mastodon": _mastodon,
}


def main(rounds: int = 30) -> None:
    """The shapes take turns, so that a change in the machine's pace falls on all alike."""
    batches = {shape: Messages(messages(shape, _BATCH), range(_BATCH)) for shape in SHAPES}
    decoders = {shape: Decoder(FIELDS.get(shape)) for shape in SHAPES}
    costs: dict[str, list[float]] = {shape: [] for shape in SHAPES}
    gc.freeze()
    gc.set_threshold(50_000)  # As the service runs.
    for _ in range(rounds + 2):
        for shape, batch in batches.items():
            began = time.process_time()
            count = len(decoders[shape].decode(batch).events)
            costs[shape].append((time.process_time() - began) / count * 1e6)
    print("| Shape | Bytes | µs a message | Over plain JSON | Least and most |\n|---|---|---|---|---|")
    for shape, batch in batches.items():
        size = statistics.mean(len(value or b"") for value in batch.values)
        more = [own - plain for own, plain in zip(costs[shape][2:], costs["plain JSON"][2:], strict=True)]
        cost, extra = statistics.median(costs[shape][2:]), statistics.median(more)
        print(f"| {shape} | {size:.0f} | {cost:.2f} | {extra:.2f} | {min(more):.2f} to {max(more):.2f} |")


if __name__ == "__main__":
    main()
