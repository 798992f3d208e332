"""Connections to REDCap."""

from app.api.routing import api_router

router = api_router("redcap")
