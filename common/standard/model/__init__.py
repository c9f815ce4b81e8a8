"""What the standard defines: its schemas, code lists and times, and an installation's choices."""
