"""FS801 and FS802, the standard of Vektis C.V. This package knows no queue or table."""
