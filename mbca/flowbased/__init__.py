"""What a flow-based domain allows and costs, and the day-ahead market within it."""
