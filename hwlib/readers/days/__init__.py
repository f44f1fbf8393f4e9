"""Step 4: from records to the quotes of one market on one day."""
