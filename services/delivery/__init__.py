"""Mailboxes, parked messages and the link, as partners and operators use them."""
