"""A partner's own tools: writing and reading messages, and the client of the gateway."""
