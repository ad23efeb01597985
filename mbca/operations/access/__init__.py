"""Who may use the desk, how they are known there, and which bids they may see."""
