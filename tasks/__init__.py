"""The stages of a market's day, which `pipeline` calls in order. They know nothing of Prefect."""
