"""The flow-based domain: its CNECs, what it allows, and JAO's other tables."""
