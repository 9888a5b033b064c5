"""Reading files that have no description, by the words in their headers."""
