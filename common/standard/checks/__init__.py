"""What a parsed signal must meet, besides its structure."""
