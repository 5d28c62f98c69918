"""Not built yet."""


def eli(table: object) -> None:
    raise NotImplementedError


def credible_interval(table: object) -> None:
    raise NotImplementedError


def likelihood(table: object) -> None:
    raise NotImplementedError
