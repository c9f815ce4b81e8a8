"""The privacy officer's pages, and the notices that come of them."""
