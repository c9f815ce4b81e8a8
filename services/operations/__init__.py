"""Backups, health checks, metrics and traces."""
