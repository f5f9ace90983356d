import random
from datetime import UTC, datetime

import pytest

from knapwindow.events import Decoder
from knapwindow.events.time_batches import parse_alike
from knapwindow.events.times import parse_time
from tests.events.reading import ISO, MICROS, outcomes, read

SECONDS = MICROS // 10**6
FORMS = [
    ISO,
    "2024-03-11T08:12:40",
    " 2024-03-11 08:12:40 ",
    "2024-03-11T08:12:40.000000000Z",
    "2024-03-11T13:42:40+05:30",
    "2024-03-11T09:12:40+0100",
    "2024-03-11 08:12:40 UTC",
    "20240311T081240Z",
    "20240311081240",
    "2024/03/11 08:12:40",
    "11.03.2024 08:12:40",
    "Mon, 11 Mar 2024 08:12:40 GMT",
    "Mon, 11 Mar 2024 03:12:40 EST",
    "Mon, 11 Mar 2024 09:12:40 +0100 (CET)",
    "Mon Mar 11 2024 09:12:40 GMT+0100 (Central European Time)",
    "Mon Mar 11 08:12:40 +0000 2024",
    "March 11, 2024 8:12:40 AM",
    "Mon, 11 Mar 2024 11:12:40 MSK",
    "Mon, 11 Mar 2024 19:12:40 AEDT",
    "Mon, 11 Mar 2024 10:12:40 GMT+2",
    "Mon, 11 March 2024 08:12:40 PM NZST",
    "2024-03-11 09:12:40 +0100 CET",
    "2024-03-11T09:12:40+01:00[Europe/Paris]",
    "March 11, 2024 at 4:12:40 a.m. ET",
    "2024-03-11 01:12:40 PT",
    "Mo, 11 Mär 2024 09:12:40 MEZ",
    "Montag, 11. März 2024 um 08:12:40 Uhr",
    "lunes, 11 de marzo de 2024 08:12:40",
    "Пн, 11 мар 2024 11:12:40 +0300",
    "2024年3月11日 17:12:40 JST",
    20240311081240,
    {"$date": {"$numberLong": str(SECONDS * 1000)}},
    float(SECONDS),
    *(form(SECONDS * 1000**power) for form in (int, str) for power in range(4)),
]


def dated(stamp):
    return {"id": "1", "text": "Hello", "timestamp": stamp}


@pytest.mark.parametrize("stamp", FORMS)
def test_each_form_gives_the_same_instant(stamp):
    assert read(dated(stamp))["time"] == MICROS


def test_forms_may_be_mixed_in_a_batch():
    assert {event["time"] for event in outcomes(list(map(dated, FORMS)))} == {MICROS}


@pytest.mark.parametrize("stamp", ["2024-03-11T08:12:40.123456Z", SECONDS + 0.123456, MICROS + 123456])
def test_microseconds_are_kept(stamp):
    assert read(dated(stamp))["time"] == MICROS + 123456


@pytest.mark.parametrize(
    "stamp",
    ["soon", "08:12", "2024-02-30", "11 Mar 2024 08:12 XYZ", True, [1], {}, 1e30, 10**400, float("nan")],
    ids=lambda stamp: str(stamp)[:24],
)
def test_what_is_no_time_is_rejected_even_among_numbers(stamp):
    assert read(dated(stamp))["rejected"] == "bad_timestamp"
    good, bad = outcomes([dated(SECONDS), dated(stamp)])
    assert (good["time"], bad["rejected"]) == (MICROS, "bad_timestamp")


def test_a_date_that_reads_two_ways_needs_the_order():
    assert read(dated("03/11/2024"))["rejected"] == "ambiguous_date"
    assert read(dated("03/11/2024 08:12:40"), Decoder(date_order="mdy"))["time"] == MICROS
    assert read(dated("11/03/2024 08:12:40"), Decoder(date_order="dmy"))["time"] == MICROS
    assert read(dated("13/03/2024"), Decoder(date_order="mdy"))["rejected"] == "bad_timestamp"


def test_an_ambiguous_zone_is_named_with_the_flag_that_settles_it():
    message = dated("Mon, 11 Mar 2024 13:42:40 IST")
    assert "--zone IST=+05:30" in read(message)["detail"]
    assert read(message, Decoder(zones={"IST": "+05:30"}))["time"] == MICROS


@pytest.mark.parametrize("day", [20240311, "20240311", 19793, "19793", 45362, 45362.0])
def test_a_date_written_as_a_number_is_a_date(day):
    midnight = MICROS - MICROS % (86_400 * 10**6)
    found = outcomes([{"text": "a", "publish_date": day}, {"text": "b", "publish_date": SECONDS}])
    assert [event["time"] for event in found] == [midnight, MICROS]


def test_one_odd_time_in_a_long_batch_changes_no_other():
    stamps = [SECONDS + n for n in range(700)]
    found = outcomes(list(map(dated, [*stamps[:300], "soon", *stamps[300:]])))
    assert found.pop(300)["rejected"] == "bad_timestamp"
    assert [event["time"] for event in found] == [stamp * 10**6 for stamp in stamps]


def test_a_small_timestamp_is_still_seconds():
    assert read(dated(19793))["time"] == 19793 * 10**6


def test_a_date_and_a_time_of_day_are_joined():
    assert read({"text": "Hello", "date": "2024-03-11", "time": "08:12:40"})["time"] == MICROS


def test_the_carriers_time_stands_in_only_for_a_missing_one():
    events = outcomes([dated(None), dated(""), dated(ISO)], time=lambda at: at + 5)
    assert [event["time"] for event in events] == [5, 6, MICROS]


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f-0530",
        "%Y-%m-%dT%H:%M:%S.%f77+01:00",
        "%Y-%m-%d %H:%M:%S",
        "%a %b %d %H:%M:%S +0000 %Y",
    ],
)
@pytest.mark.parametrize(
    "odd",
    [
        None,
        (5, "13"),
        (5, "02-30"),
        (8, "00"),
        (11, "24"),
        (14, "60"),
        (17, "61"),
        (0, "1969"),
        (0, "2100"),
        (4, "/"),
        (9, "é"),
    ],
)
def test_a_batch_of_one_layout_is_read_as_each_value_alone(layout, odd):
    rng = random.Random(0)
    values = [datetime.fromtimestamp(rng.uniform(1e5, 4e9), UTC).strftime(layout) for _ in range(200)]
    if odd:
        at, text = odd
        values[99] = values[99][:at] + text + values[99][at + len(text) :]
    found = parse_alike(values)
    assert odd or found is not None
    assert found is None or found.tolist() == [parse_time(value) for value in values]
