"""What the flows need of Prefect: its set-up, servers, tasks, artifacts and events."""
