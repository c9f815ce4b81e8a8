"""Fills the register from the files of an earlier system. It sends nothing."""
