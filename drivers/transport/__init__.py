"""Bytes to and from an instrument: links, framed reads and the wire log."""

__all__: list[str] = []
