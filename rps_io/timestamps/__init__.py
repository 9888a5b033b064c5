"""From the text of timestamps to the start of each step in UTC, and its length."""
