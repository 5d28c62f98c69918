"""Not built yet."""


def from_dates(table: object) -> None:
    raise NotImplementedError
