"""From the bytes of messages to events."""

from knapwindow.events.decoder import Decoder
from knapwindow.events.model import NO_TIME, Decoded, DecoderUnavailable, Event, Messages, Rejection

__all__ = ["NO_TIME", "Decoded", "Decoder", "DecoderUnavailable", "Event", "Messages", "Rejection"]
