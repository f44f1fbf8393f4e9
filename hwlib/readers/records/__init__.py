"""Step 3: from a grid and a declaration to records, with no guessing."""
