"""Market exports to one table, and the table to days.

Data flows through the modules in this order: `decode` (bytes to cells), `headers` (what a column
means), `times` and `numbers` (what a cell says), `extract` (a file's series), `assemble` (one
table), `report` (what was done), `days` (horizons). `read` drives them.
"""
