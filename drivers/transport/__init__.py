"""Bytes to and from an instrument: links, framed reads, the wire log and its playback."""

__all__: list[str] = []
