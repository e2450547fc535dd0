"""Material for teaching from the book."""
