"""Not built yet."""


def predict_failures(table: object) -> None:
    raise NotImplementedError


def predict_time(table: object) -> None:
    raise NotImplementedError


def predict_trials(table: object) -> None:
    raise NotImplementedError


def prediction_likelihood(table: object) -> None:
    raise NotImplementedError
