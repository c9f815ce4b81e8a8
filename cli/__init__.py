"""The `signaalketen` program. Commands import what they need when they run, to start fast."""
