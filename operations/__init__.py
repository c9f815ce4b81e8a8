"""What an operator does: seeing, erasing, backing up, and letting partners in."""
