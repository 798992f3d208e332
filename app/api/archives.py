"""A whole trial as one file."""

from app.api.routing import api_router

router = api_router("archives")
