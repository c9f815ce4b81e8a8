"""Backups, the ledger beside them, and restoring both."""
