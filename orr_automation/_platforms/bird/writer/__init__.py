"""Edits to a running config."""
