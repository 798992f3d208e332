"""The REDCap connector: it fetches records, enrols them, and writes assignments back."""
