"""Exporting a trial's data."""

from fastapi import APIRouter

router = APIRouter()
