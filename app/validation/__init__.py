"""Runs the reference cases on the installed copy, and reports every value."""
