"""A topic that keeps everything, and tells by looking what may be served. It uses none of the product."""

import json
from typing import NamedTuple

YEAR_2062 = 2_903_299_200
WORDS = [f"w{n}x" for n in range(60)]


class Record(NamedTuple):
    kind: str
    """`post` (also an edit or redelivery), `repost`, `bare` (one with no text), `delete` or `broken`."""
    id: str
    text: str
    time: int
    sent: int
    number: int

    @property
    def value(self):
        if self.kind == "post":
            message = {"id": self.id, "text": self.text, "timestamp": self.time}
        elif self.kind == "repost":
            original = {"id_str": self.id, "text": self.text}
            message = {"id_str": f"r{self.number}", "text": "RT", "retweeted_status": original}
        elif self.kind == "bare":
            commit = {"operation": "create", "collection": "app.bsky.feed.repost", "rkey": f"r{self.number}"}
            message = {
                "did": "d",
                "kind": "commit",
                "commit": commit | {"record": {"subject": {"uri": self.id}}},
            }
        elif self.kind == "delete":
            message = {"delete": {"status": {"id_str": self.id}}}
        else:
            return b"{broken"
        return json.dumps(message).encode()


class Topic:
    def __init__(self, rng, partitions, tail):
        """An edit within `tail` events of its post is sure to be known for one."""
        self._rng, self._tail = rng, tail
        self.logs = [[] for _ in range(partitions)]
        self.now, self._count = 1_700_000_000, 0
        self._by_id, self._ids, self._latest = {}, [], {}

    def produce(self):
        rng, draw = self._rng, self._rng.random()
        self.now += rng.choice([0, 1, 1, 2]) + (400 if rng.random() < 0.002 else 0)
        anywhere = rng.randrange(len(self.logs))
        if draw < 0.6 or not self._ids:
            return self._post(anywhere)
        id_ = rng.choice(self._ids[-rng.choice([5, 40, 300]) :])
        (home, offset, first), *others = history = self._by_id[id_]
        latest, keyed = self._latest[id_], all(at == home for at, _, _ in history)
        at = home if rng.random() < 0.6 else anywhere
        if draw < 0.7:
            return self._append(at, "delete", id_)
        if draw < 0.8:
            # Equal times have an order only within one partition.
            time = max(each.time for _, _, each in history)
            time = time if keyed and at == home and rng.random() < 0.3 else max(self.now, time + 1)
            self.now = max(self.now, time)
            text = f"the {latest.text}" if rng.random() < 0.3 else self._text()
            self._latest[id_] = self._append(at, "post", id_, text, time)
            return None
        if draw < 0.93:
            self.now += self.now == latest.time
            return self._append(anywhere, rng.choice(["repost", "bare"]), id_, latest.text)
        edits = [(n, each) for _, n, each in others if each.kind == "post"]
        if (
            draw < 0.96
            and keyed
            and edits
            and edits[0][0] - offset < self._tail
            and edits[0][1].time > first.time
        ):
            return self._append(home, "post", id_, first.text, first.time)
        return self._append(at, "post" if draw < 0.99 else "broken", id_, latest.text, latest.time)

    def fault(self, item, known, settings, *, exchanged):
        """Why a replica that has read each log up to `known` must not serve `item`, if it must not.

        An edit on another partition counts only once the partitions have `exchanged` what they hold.
        """
        history = [(at, n, each) for at, n, each in self._by_id.get(item.id, []) if n < known[at]]
        if any(each.kind == "delete" for _, _, each in history):
            return "deleted"
        if item.id not in self._latest:
            return None if self._is_live(item, known, settings) else "expired"
        posts = [(each.time, n, at, each.text) for at, n, each in history if each.kind == "post"]
        quotes = [(each.time, n, at) for at, n, each in history if each.text == item.text]
        for time, n, at in quotes:
            later = [post for post in posts if post[:2] > (time, n) and (exchanged or post[2] == at)]
            if not later or max(later)[3] == item.text:
                return None if self._is_live(item, known, settings) else "expired"
        return "superseded"

    def _is_live(self, item, known, settings):
        window = settings["window"]
        if window.isdigit():
            logs = (
                [each for each in log[:stop] if self._takes_a_place(each)]
                for log, stop in zip(self.logs, known, strict=True)
            )
            return any(each.id == item.id for log in logs for each in log[-int(window) :])
        if settings.get("clock") == "wall":
            end = self.now
        else:  # Up to seven events that are far ahead may be waiting to be confirmed.
            times = (
                sorted(
                    each.time for each in log[:stop] if self._takes_a_place(each) and each.time <= each.sent
                )
                for log, stop in zip(self.logs, known, strict=True)
            )
            end = max((each[-8] for each in times if len(each) >= 8), default=0)
            if end and item.timestamp.timestamp() >= YEAR_2062:
                return False
        return window == "all" or item.timestamp.timestamp() > end - int(window.removesuffix("s"))

    @staticmethod
    def _takes_a_place(record):
        return record.kind in ("post", "repost")

    def _post(self, at):
        rng, id_ = self._rng, f"p{self._count}"
        if rng.random() < 0.03:
            self._append(
                at, "post", id_, self._text(), rng.choice([YEAR_2062, self.now + 320, self.now + 100])
            )
        else:
            time = self.now - rng.choice([0, 0, 0, 5, 60, 10**6])
            self._latest[id_] = self._append(at, "post", id_, self._text(), time)
            self._ids.append(id_)

    def _text(self):
        story = self._count // 150 + self._rng.randrange(3)
        words = [f"s{story}a", f"s{story}b"] * (self._rng.random() < 0.6)
        return " ".join([*words, *self._rng.sample(WORDS, self._rng.randint(1, 4)), f"n{self._count}x"])

    def _append(self, at, kind, id_, text="", time=None):
        record = Record(kind, id_, text, self.now if time is None else time, self.now, self._count)
        if kind not in ("bare", "broken"):
            self._by_id.setdefault(id_, []).append((at, len(self.logs[at]), record))
        self.logs[at].append(record)
        self._count += 1
        return record
