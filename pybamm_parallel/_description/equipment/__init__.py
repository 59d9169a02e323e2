"""What manages, protects or cools a pack. Each piece declares itself in a file of its own."""
