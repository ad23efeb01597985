"""The pages of the TSO's staff."""
