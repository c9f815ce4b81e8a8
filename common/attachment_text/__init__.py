"""Gets the text out of PDF, Word and Excel files."""
