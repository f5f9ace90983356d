import random

import pytest

from knapwindow.storage import envelope
from knapwindow.storage.envelope import BadRecord, Heartbeat, NewerFormat, Provenance

PAYLOAD = random.Random(1).randbytes(5000)


def chunks():
    return [envelope.unseal(value) for value in envelope.split(Provenance("t", 0, "id", 7), [PAYLOAD], 1000)]


def test_chunks_join_in_any_order_and_with_repeats():
    parts = chunks()
    assert len(parts) == 6
    assert envelope.join(parts[::-1] + parts[:2]) == PAYLOAD


@pytest.mark.parametrize("missing", range(6))
def test_a_missing_chunk_is_torn(missing):
    with pytest.raises(BadRecord, match="torn: 5 of its 6"):
        envelope.join([chunk for chunk in chunks() if chunk.index != missing])


@pytest.mark.parametrize("size", [0, 988, 989, 990, 5000])
def test_streamed_chunks_join_and_are_torn_without_any_one(size):
    values = envelope.stream(Provenance("t", 0, "id", 7), [PAYLOAD[:size][:7], PAYLOAD[7:size]], 1000)
    parts = list(map(envelope.unseal, values))
    assert envelope.join(parts[::-1]) == PAYLOAD[:size]
    for missing in range(len(parts) if len(parts) > 1 else 0):
        with pytest.raises(BadRecord, match="torn"):
            envelope.join(parts[:missing] + parts[missing + 1 :])


def test_a_streamed_chunk_is_made_before_the_rest_is_read_and_the_first_release_leaves_it_alone(monkeypatch):
    pieces = iter([random.Random(n).randbytes(50_000) for n in range(10)])
    first = next(envelope.stream(Provenance("t", 0, "id", 7), pieces, 1000))
    assert len(list(pieces)) >= 8
    monkeypatch.setattr(envelope, "VERSION", 1)
    with pytest.raises(NewerFormat):
        envelope.unseal(first)


def test_chunks_with_swapped_data_are_corrupt():
    parts = chunks()
    parts[1].data, parts[2].data = parts[2].data, parts[1].data
    with pytest.raises(BadRecord, match="corrupt"):
        envelope.join(parts)


def test_no_flipped_bit_or_cut_goes_unnoticed_or_passes_for_a_newer_format():
    sealed = envelope.seal(Heartbeat("t", 0, "abc", None))
    for bit in range(8 * len(sealed)):
        damaged = (int.from_bytes(sealed) ^ 1 << bit).to_bytes(len(sealed))
        for value in damaged, sealed[: bit // 8]:
            with pytest.raises(BadRecord):
                envelope.unseal(value)


def test_a_later_version_is_told_from_damage():
    with pytest.raises(NewerFormat, match="version 3"):
        envelope.unseal(envelope.seal(Heartbeat("t", 0, None, None), version=3))
