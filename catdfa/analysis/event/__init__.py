"""What given events cost the book: those that have landed, and the model's named events."""
