"""Both ends of the link. Each sends by `outgoing` and takes by `door`, and ZN's `dialler` calls."""
