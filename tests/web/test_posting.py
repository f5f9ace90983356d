import gzip

import pytest

BIG_ID = b'{"id": 9007199254740993, "text": "harbour"}'


@pytest.mark.parametrize(
    ("body", "count"),
    [
        (BIG_ID, 1),
        (b"[" + BIG_ID + b', {"text": "ferry"}]', 2),
        (b"\xef\xbb\xbf" + BIG_ID + b'\r\n\n{"text": "ferry"}\n', 2),
    ],
)
def test_an_object_an_array_or_lines_reach_the_topic_byte_for_byte(client, body, count):
    assert client.post("/v1/events", content=body).json() == {"accepted": count, "topic": "events"}
    assert client.pipeline.sent[0] == BIG_ID
    assert client.get("/v1/recommendation").json()["items"][0]["id"] == "9007199254740993"


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"", 400, "empty"),
        (BIG_ID + b"\n{broken", 400, "Line 2"),
        (b"[" + BIG_ID + b", 5]", 400, "Element 1"),
        (b"[" + BIG_ID, 400, "not valid JSON"),
        (b'{"text": "\xff"}', 400, "utf-8"),
        (b"[" * 100_000, 413, "nesting"),
        (b'{"a":' * 300 + b"1" + b"}" * 300, 413, "nesting"),
        (b'{"text": "' + b"x" * 2**20 + b'"}', 413, "max-message-bytes"),
        (BIG_ID + b'\n{"text": "a", "timestamp": "soon"}', 400, "Line 2: the timestamp 'soon'"),
        (b'{"text": "a", "costs": {"usd": NaN}}', 400, "the cost 'usd'"),
    ],
    ids=range(10),
)
def test_a_bad_body_is_refused_whole_with_its_cause(client, body, status, cause):
    response = client.post("/v1/events", content=body)
    assert (response.status_code, client.pipeline.sent) == (status, [])
    assert cause in response.json()["detail"]


def test_the_body_limit_holds_for_plain_chunked_and_packed_bodies(serve):
    client, body, packed = serve(max_body_bytes=1000), (BIG_ID + b"\n") * 100, {"Content-Encoding": "gzip"}
    for request in (
        {"content": body},
        {"content": iter([body[:900], body[900:]])},
        {"content": gzip.compress(body), "headers": packed},
    ):
        response = client.post("/v1/events", **request)
        assert response.status_code == 413
        assert "max-body-bytes" in response.text
    assert client.post("/v1/events", content=gzip.compress(BIG_ID)[:-5], headers=packed).status_code == 400
    assert client.post("/v1/events", content=gzip.compress(BIG_ID), headers=packed).json()["accepted"] == 1


def test_half_an_emoji_and_undeclared_gzip_are_taken(client):
    assert client.post("/v1/events", content=gzip.compress(rb'{"text": "ferry \ud83d"}')).is_success
    assert client.get("/v1/recommendation").json()["items"][0]["text"] == "ferry \ufffd"


def test_a_misspelt_option_sends_nothing(client):
    response = client.post("/v1/events?topc=events", content=BIG_ID)
    assert (response.status_code, client.pipeline.sent) == (422, [])


def test_a_broker_that_is_down_is_named(client):
    client.pipeline.down = "no broker answers"
    response = client.post("/v1/events", content=BIG_ID)
    assert response.status_code == 503
    assert "no broker answers" in response.text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Origin": "http://other.example:8000", "Host": "other.example:8000"}, 403),
        ({"Origin": "http://127.0.0.1:8000", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 200),
    ],
)
def test_only_the_services_own_page_may_post_from_a_browser(client, headers, status):
    assert client.post("/v1/events", content=BIG_ID, headers=headers).status_code == status


def test_off_loopback_writing_needs_a_token(serve):
    client = serve(host="0.0.0.0")
    assert client.post("/v1/events", content=BIG_ID).status_code == 403
    assert client.get("/v1/recommendation").status_code == 200


def test_a_token_guards_v1_and_nothing_else(serve, tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    client = serve(host="0.0.0.0", token_file=tmp_path / "token")
    for path in ("/v1/recommendation", "/v1/views", "/v1/feed", "/v1/stream", "/v1/status"):
        assert client.get(path, headers={"Authorization": "Bearer wrong"}).status_code == 401
    assert client.post("/v1/events", content=BIG_ID).status_code == 401
    assert client.post("/v1/events", content=BIG_ID, headers={"Authorization": "bearer s3cret"}).is_success
    for path in ("/", "/healthz", "/readyz", "/metrics", "/docs", "/openapi.json"):
        assert client.get(path).is_success
        assert "s3cret" not in client.get(path).text


def test_a_token_file_that_cannot_be_used_is_refused(serve, tmp_path):
    with pytest.raises(ValueError, match="No such file"):
        serve(token_file=tmp_path / "none")
