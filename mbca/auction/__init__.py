"""The auction: select bids and exchanges, price them, and verify the result."""
