"""A pandera model for every table that passes between stages, and the pydantic settings."""
