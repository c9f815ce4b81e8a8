"""Writing a signal or a follow-up in a form."""
