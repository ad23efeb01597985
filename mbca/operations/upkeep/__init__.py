"""Keeping an installation well: its set-up, status, metrics and backups."""
