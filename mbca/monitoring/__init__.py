"""How good the forecast was, and what the exchange of capacity was worth."""
