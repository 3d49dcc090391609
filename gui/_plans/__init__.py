"""The Plans view."""
