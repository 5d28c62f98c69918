"""Not built yet."""


def demonstration_plan(table: object) -> None:
    raise NotImplementedError
