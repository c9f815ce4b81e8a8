"""Drafts, and what a reporter needs to write its next message."""
