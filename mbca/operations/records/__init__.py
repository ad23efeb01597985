"""What is stored, read back under the market's rules. Nothing here changes an auction."""
