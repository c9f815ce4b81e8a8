"""The operator's pages, and the search for a person."""
