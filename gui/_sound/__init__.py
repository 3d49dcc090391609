"""The Sound view."""
