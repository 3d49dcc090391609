"""Typed rig and plan files."""
