"""Checking an installed copy against values from outside the project."""
