"""Blocks that are built in Python from other blocks."""
