"""Unattended operation.

Each duty looks at the clock and the database and does what is due, so any may be called at any time. That is what makes
restarts, clock changes and second schedulers harmless: no duty depends on a trigger having fired.
"""
