"""What plans, repeats and compares runs. It knows nothing of Prefect."""
