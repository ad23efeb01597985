"""What the desk shows to those who have signed in. None of it is public."""
