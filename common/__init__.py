"""What every process shares: the standard, the store, the broker, settings and logs."""
