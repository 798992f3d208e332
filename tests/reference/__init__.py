"""Tests against values from outside this project. app/validation/cases holds most of them."""

from app.validation.cases import cases

__all__ = ["cases"]
