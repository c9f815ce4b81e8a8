"""Reading signals and reports, and deciding on them."""
