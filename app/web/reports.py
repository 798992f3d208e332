"""Reports of a trial."""

from fastapi import APIRouter

router = APIRouter(prefix="/trials/{trial_id}/reports")
