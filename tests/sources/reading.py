"""What the decoder makes of a file."""

from knapwindow.settings.input import InputSettings


def decoded(source):
    return [InputSettings().decoder().decode(messages) for messages in source.batches()]


def rows(source):
    batches = decoded(source)
    assert not any(batch.rejections for batch in batches)
    pairs = (pair for batch in batches for pair in zip(batch.events, batch.times.tolist(), strict=True))
    return [(event.id, time, event.text) for event, time in pairs]
