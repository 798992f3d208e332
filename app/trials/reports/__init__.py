"""What the reports of a trial hold. Those of a look rest on its cut, and the log up to it."""
