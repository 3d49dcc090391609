"""Instrument roles, links, the clock, and one driver per device."""
