"""Connections to REDCap."""

from fastapi import APIRouter

router = APIRouter()
