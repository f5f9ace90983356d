"""How well digests find the stories of a stream. See docs/quality.md."""
