"""Not built yet."""


def backtest(table: object) -> None:
    raise NotImplementedError
