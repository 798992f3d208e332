"""A whole trial as one file."""

from fastapi import APIRouter

router = APIRouter()
