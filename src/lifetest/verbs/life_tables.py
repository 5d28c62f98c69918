"""Not built yet."""


def dirichlet(table: object) -> None:
    raise NotImplementedError
