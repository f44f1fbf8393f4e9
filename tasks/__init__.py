"""The stages of a run. They know no framework: `flows` wraps each one as a Prefect task."""
