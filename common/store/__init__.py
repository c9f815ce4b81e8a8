"""The database and the attachment files. The only SQL is here."""
