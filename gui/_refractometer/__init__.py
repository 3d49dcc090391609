"""The Refractometer view."""
