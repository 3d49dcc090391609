"""One driver per device, found by name through the registry.

None has met real hardware. docs/instruments.md gives each one's sources, and what they leave unconfirmed.
"""

__all__: list[str] = []
