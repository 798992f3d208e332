"""Logs and metrics for whoever runs the server. They hold no patient data and no secrets."""
