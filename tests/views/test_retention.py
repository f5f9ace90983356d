"""What the coreset and the merge of partitions must keep for an answer to be right."""

from tests.views.rig import Rig, tweet_deleted


def post(id_, features):
    return {"id": id_, "features": list(features)}


def filler(count, name="filler"):
    return [post(f"{name}{n}", ["same"]) for n in range(count)]


def test_the_bound_of_several_partitions_is_the_sum_of_theirs():
    streams = [[*filler(1500, f"p{p}-"), post(f"best{p}", range(p * 50, p * 50 + 40))] for p in range(2)]
    settings = {"objective": "coverage", "window": "3000", "budget": {"items": 2}}
    both, bounds = Rig(2, **settings), []
    for at, stream in enumerate(streams):
        alone = Rig(**settings)
        alone.send(*stream)
        both.send(*stream, partition=at)
        bounds.append(alone.digest().upper_bound)
    assert both.digest().value == 80
    assert both.digest().upper_bound == sum(bounds)


def outshone(late):
    """Sixty large posts that fill the first round of greedy and every checkpoint, with `late` after them."""
    large = [post(f"large{n}", range(n * 100, n * 100 + 60)) for n in range(60)]
    return [*large, *filler(120), *late, *filler(30_000, "later")]


def test_later_rounds_keep_the_stand_in_of_a_deleted_pick():
    rig = Rig(objective="coverage", window="40000", budget={"items": 1})
    cheap = [post(f"cheap{n}", [f"own{n}"]) for n in range(60)]
    stream = outshone([post("stand-in", range(30)), *cheap])
    rig.send(*stream, *(tweet_deleted(f"large{n}") for n in range(60)))
    assert rig.ids() == ["stand-in"]


def test_the_third_round_keeps_short_posts_for_a_tighter_budget():
    rig = Rig(objective="coverage", window="40000", budget={"items": 1})
    long = [post(f"long{n}", range(n * 100, n * 100 + 30)) | {"text": "a long text"} for n in range(600)]
    short = {"id": "short", "features": {"weighty": 10}, "text": "brief"}
    rig.send(*long[:100], short, *long[100:], *(each | {"text": "a long text"} for each in filler(30_000)))
    assert rig.ids(budgets=(("words", 2),)) == ["short"]


def test_a_shared_summary_carries_the_picks_of_old_segments():
    rig = Rig(2, objective="coverage", window="40000", budget={"items": 2})
    posts = [post(f"post{n}", range(n * 100, n * 100 + 60 - n)) for n in range(30)]
    rig.send(*posts, *filler(30_000))
    rig.send(*filler(3), partition=1)
    assert rig.ids(budgets=(("items", 30),)) == [each["id"] for each in posts]
