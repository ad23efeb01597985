"""Who pays and who is paid."""
