"""Typesetting reports as PDF."""
