"""Not built yet."""


def kaplan_meier(table: object) -> None:
    raise NotImplementedError


def turnbull(table: object) -> None:
    raise NotImplementedError
