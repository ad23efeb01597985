"""What analysts ask beside the daily run: monitoring, back-tests, impact, domain analysis, and the demo."""
