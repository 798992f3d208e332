"""The signature at the foot of a form."""

from app.trials.signatures import Signer, signer
from app.web.forms import Form
from app.web.page import SignedInVisit


def signed(page: SignedInVisit, form: Form) -> Signer:
    """Check the rest of the form first, so that a slip costs no attempt at the password."""
    seen = int(form["seen"]) if form["seen"].isdecimal() and len(form["seen"]) < 12 else None
    return signer(page.database, page.viewer, form["password"], page.address, seen)
