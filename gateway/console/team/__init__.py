"""An organisation's own affairs: its users and tokens, and who handles which case."""
