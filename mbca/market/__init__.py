"""The vocabulary: zones, days, rules, input tables and results. Imports nothing else of mbca."""
