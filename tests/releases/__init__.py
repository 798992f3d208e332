"""What each release stored and offered. `make` writes a folder, which then never changes."""
