"""Not built yet."""


def accelerated(table: object) -> None:
    raise NotImplementedError
