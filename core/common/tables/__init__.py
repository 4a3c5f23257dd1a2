"""From untidy tables to checked arrays: columns, ids and numbers."""
