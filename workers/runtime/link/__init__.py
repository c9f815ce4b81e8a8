"""Both ends of the link between two installations: an outbox here, an idempotent door there."""
