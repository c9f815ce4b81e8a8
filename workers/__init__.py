"""The five steps of the chain, the table that wires them, and the runner."""
