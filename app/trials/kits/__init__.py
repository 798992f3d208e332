"""The numbered kits that stand for the arms in a double-blind trial."""
