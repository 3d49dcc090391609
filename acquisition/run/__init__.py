"""Carries out a plan, or a person's commands, on any kind of rig."""

__all__: list[str] = []
