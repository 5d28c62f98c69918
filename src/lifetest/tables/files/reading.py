"""Not built yet."""


def read(table: object) -> None:
    raise NotImplementedError
