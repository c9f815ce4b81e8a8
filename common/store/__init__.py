"""The database, with all content in it. The only SQL is here."""
