"""Step 2: from a grid to the declarations of its tables. Only this step guesses."""
