"""A trial's connection to a REDCap project: who may set it up, and what they see of it."""
