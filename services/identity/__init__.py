"""Accounts, logins and refusals."""
