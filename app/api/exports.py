"""Exporting a trial's data."""

from app.api.routing import api_router

router = api_router("exports")
