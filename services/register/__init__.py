"""Looking into the register, deciding on what it holds, and filling it from an archive."""
