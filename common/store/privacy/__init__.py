"""What serves the rights of the people in a signal."""
