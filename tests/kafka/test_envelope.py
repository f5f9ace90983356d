import random

import pytest

from knapwindow.storage import envelope
from knapwindow.storage.envelope import BadRecord, Heartbeat, NewerFormat, Provenance

PAYLOAD = random.Random(1).randbytes(5000)


def chunks():
    return [envelope.unseal(value) for value in envelope.split(Provenance("t", 0, "id", 7), PAYLOAD, 1000)]


def test_chunks_join_in_any_order_and_with_repeats():
    parts = chunks()
    assert len(parts) == 6
    assert envelope.join(parts[::-1] + parts[:2]) == PAYLOAD


@pytest.mark.parametrize("missing", range(6))
def test_a_missing_chunk_is_torn(missing):
    with pytest.raises(BadRecord, match="torn: 5 of its 6"):
        envelope.join([chunk for chunk in chunks() if chunk.index != missing])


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
    with pytest.raises(NewerFormat, match="version 2"):
        envelope.unseal(envelope.seal(Heartbeat("t", 0, None, None), version=2))
