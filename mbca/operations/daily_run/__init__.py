"""The daily run: what a day lacks, posing it, clearing it, proposing and publishing the result."""
