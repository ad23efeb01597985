"""What is owed to whom, the documents that settle it, and the outbox that they leave through."""
