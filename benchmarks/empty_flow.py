"""A Prefect flow that does nothing, in as many tasks as a run on the sample has."""

from prefect import flow, task


@task
def step(value: int) -> int:
    return value + 1


@flow
def empty() -> None:
    for value in range(14):
        step(value)


empty()
