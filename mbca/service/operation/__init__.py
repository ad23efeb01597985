"""Unattended operation: the inbox, the daily duties, and whether they are met."""
