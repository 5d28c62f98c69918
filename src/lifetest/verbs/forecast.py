"""Not built yet."""


def forecast(table: object) -> None:
    raise NotImplementedError
