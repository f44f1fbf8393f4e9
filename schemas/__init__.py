"""A pandera model for every table that passes between stages, and the typed settings."""
