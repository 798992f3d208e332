"""Exports: what a use case extracts becomes one typed table, and a writer makes that a file."""
