"""Reports of a trial."""

from app.api.routing import api_router

router = api_router("reports", "/trials/{trial_id}/reports")
