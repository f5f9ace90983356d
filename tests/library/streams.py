"""A seeded stream that every objective can read."""

import numpy as np

from knapwindow import Batch

START = 1_700_000_000
TOPICS = ["storm harbour closes", "ferry strike union", "election mayor recount", "bridge traffic reopens"]


def posts(count):
    rng = np.random.default_rng(0)
    return [
        {
            "id": str(n),
            "timestamp": START + n - int(rng.integers(20)),
            "text": " ".join(
                [TOPICS[rng.integers(1 + n * 4 // count)]] * (n % 3 > 0)
                + [f"word{word}x" for word in rng.integers(900, size=rng.integers(1, 6))]
            ),
            "source": f"account{rng.integers(30)}",
            "lang": ["en", "de-AT", "fr"][rng.integers(3)],
            "vector": (rng.normal(size=3) * (1 + n / 300)).tolist(),
            "costs": {"price": float(rng.integers(1, 9))},
        }
        for n in range(count)
    ]


def batch_of(events):
    columns = {f"{name}s": [event[name] for event in events] for name in events[0] if name != "costs"}
    return Batch(**columns, costs={"price": [event["costs"]["price"] for event in events]})
