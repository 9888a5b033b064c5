"""From columns of values to one table, with a report of its gaps and suspicious values."""
