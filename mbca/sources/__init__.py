"""Small, strict clients for ENTSO-E and JAO."""
