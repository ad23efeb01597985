"""The market day: taking input in, the daily run, and the scheduler. It imports neither studies nor publication."""
