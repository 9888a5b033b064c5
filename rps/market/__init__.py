"""Market exports to one table, and the table to days.

Data flows through the modules in this order: `decode` and `sheets` (bytes to cells); `described`,
which follows a `description`, or else `guess`, which follows `headers` (what a column holds);
`times`, `numbers` and `units` (what a cell says); `extract` (a column's series); `assemble` (one
table); `flags` and `report` (what looks wrong, what was done); `days` (horizons).
`read` drives them.
"""
