"""Reports for a monitoring committee, and the final report."""
