"""What the text of a title, a header, a cell or a key says. Recognising and reading share it."""
