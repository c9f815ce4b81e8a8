"""Reads and writes a message in the form of a partner's own XSDs."""
