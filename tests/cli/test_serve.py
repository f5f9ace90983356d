import contextlib
import functools
import gzip
import http.server
import json
import signal
import socket
import subprocess
import threading
import time
from email.utils import formatdate

import httpx

from tests.cli.running import HEADLINES, environment, free_port, run, started, write_events
from tests.support import need_tool, shared_data

EMBEDDED_BROKER = r"embedded broker is at ([\d.]+:\d+)"


def test_real_headlines_through_kafka_give_what_select_gives_and_kcat_adds_to_them():
    news, kcat = shared_data("uci_news.jsonl.gz"), need_tool("kcat")
    view = ("--window", 2000, "--budget", "items=10", "--budget", "words=95")
    selected = json.loads(run("select", news, "--json", *view).stdout)
    with started("serve", "--port", 0, "--input", news, *view) as service:
        served = service.digest(6366)
        assert served["stats"]["events_seen"] == 6366
        assert len(served["items"]) >= 8
        assert served["items"] == selected["items"]
        broker = service.says(EMBEDDED_BROKER)[1]
        subprocess.run(
            [kcat, "-P", "-b", broker, "-t", "events"], input=b'{"text": "Hi there"}\n', check=True
        )
        assert service.digest(6367)["stats"]["events_seen"] == 6367
        assert service.stop() == 0


def test_produce_fills_the_views_of_a_file_and_reports_bad_rows(tmp_path):
    config, news = tmp_path / "views.toml", write_events(tmp_path / "news.jsonl")
    news.write_text(news.read_text() + '{"text": "cut off\n')
    config.write_text("topic = 'news'\nclock = 'event'\n[views.whole]\n[views.last]\nwindow = 1\n")
    with started("serve", "--port", 0, "--config", config) as service:
        service.says("Ready")
        result = run("produce", news, "--config", config, "--brokers", service.says(EMBEDDED_BROKER)[1])
        assert result.returncode == 0
        assert "line 10" in result.stderr
        assert "Sent 10 messages to news" in result.stderr
        assert service.digest(9, "whole")["items"][0]["text"] == HEADLINES[0]
        assert [item["text"] for item in service.digest(9, "last")["items"]] == HEADLINES[-1:]


def test_produce_demo_sends_made_up_news_until_it_is_stopped():
    with started("serve", "--port", 0) as service:
        service.says("Ready")
        with started("produce", "--demo", "--brokers", service.says(EMBEDDED_BROKER)[1]) as producer:
            assert len(service.digest(6010)["items"]) == 10
            assert producer.stop() == 0


def test_the_demo_owns_up_starts_full_goes_on_and_leaves_real_brokers_alone():
    stray = environment(KNAPWINDOW_BROKERS=f"127.0.0.1:{free_port()}")
    with started("demo", "--port", 0, env=stray) as demo:
        first = demo.digest(6000)
        assert "made up" in demo.output
        assert len(first["items"]) >= 6
        assert all(item["url"].startswith("https://example.org/") for item in first["items"])
        assert len(demo.digest(first["stats"]["events_seen"] + 5, "breaking")["items"]) == 3
        assert demo.get("/v1/views", headers={"Host": "other.example"}).status_code == 400
        assert demo.stop(signal.SIGINT) == 0
        assert "Traceback" not in demo.output


def test_a_feed_becomes_a_digest(tmp_path):
    entry = "<item><guid>{}</guid><title>{}</title><pubDate>{}</pubDate></item>"
    entries = "".join(entry.format(n, text, formatdate()) for n, text in enumerate(HEADLINES))
    (tmp_path / "rss.xml").write_text(
        f'<rss version="2.0"><channel><title>T</title>{entries}</channel></rss>'
    )
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, args=(0.05,), daemon=True).start()
        with started(
            "serve", "--port", 0, "--feed", f"http://127.0.0.1:{site.server_port}/rss.xml"
        ) as service:
            assert HEADLINES[0] in service.digest(9)["items"][0]["text"]
            assert service.stop() == 0
        site.shutdown()


def test_with_the_broker_down_it_says_why_logs_json_without_secrets_and_stops_in_time():
    variables = environment(
        KNAPWINDOW_LOG_FORMAT="json",
        KNAPWINDOW_LOG_LEVEL="debug",
        KNAPWINDOW_TOKEN="open-sesame-open-sesame",
        KNAPWINDOW_KAFKA_OPTION="security.protocol=SASL_PLAINTEXT,sasl.mechanism=PLAIN,"
        "sasl.username=reader,sasl.password=hunter2,debug=conf",
    )
    broker = f"127.0.0.1:{free_port()}"
    with started("serve", "--port", 0, "--brokers", broker, env=variables) as service:
        service.until(lambda: broker in service.get("/readyz").text)
        assert (service.get("/readyz").status_code, service.get("/healthz").status_code) == (503, 200)
        assert service.stop() == 0
        assert "Stopping" in [json.loads(line)["message"] for line in service.output.splitlines()]
        assert "hunter2" not in service.output
        assert "sesame" not in service.output


def test_while_it_compiles_it_says_so_answers_http_and_stops_in_time(tmp_path):
    with started("serve", "--port", 0, env=environment(NUMBA_CACHE_DIR=str(tmp_path))) as service:
        service.says("Compiling")
        readiness = service.get("/readyz")
        assert readiness.status_code == 503
        assert "kernels" in readiness.text
        assert service.stop() == 0


def test_a_file_that_breaks_off_ends_the_service_with_1(tmp_path):
    whole = write_events(tmp_path / "news.jsonl", [f"Story number {n}" for n in range(60_000)]).read_bytes()
    (tmp_path / "cut.jsonl.gz").write_bytes(gzip.compress(whole, 1)[:-2000])
    result = run("serve", "--port", 0, "--input", tmp_path / "cut.jsonl.gz")
    assert result.returncode == 1
    assert "cut.jsonl.gz" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_port_in_use_exits_with_1_and_names_it():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = run("serve", "--port", port)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert str(port) in line


def test_clients_that_have_stalled_leave_no_traceback_at_sigterm():
    with started("serve", "--port", 0, "--budget", "items=20") as service, contextlib.ExitStack() as stack:

        def stall(request):
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", service.port))
            client.sendall(request.replace("\n", "\r\n").encode())

        service.says("Ready")
        stall("GET /v1/stream HTTP/1.1\nHost: 127.0.0.1\n\n")
        stall("POST /v1/events HTTP/1.1\nHost: 127.0.0.1\nContent-Length: 100\n\n{")
        # Each answer is larger than the last, until they fill every buffer on the way.
        for number in range(8):
            event = {"text": f"story{number} " + "." * 900_000}
            httpx.post(f"http://127.0.0.1:{service.port}/v1/events", json=event, trust_env=False)
            service.digest(number + 1)
            time.sleep(0.3)
        assert service.stop() == 0
        assert "Traceback" not in service.output
        assert "ERROR" not in service.output
