"""Whole tables converted as single values are, with the uncertainty of each row and what rows share."""

__all__: list[str] = []
