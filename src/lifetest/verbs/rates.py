"""Not built yet."""


def confidence_interval(table: object) -> None:
    raise NotImplementedError


def credible_interval(table: object) -> None:
    raise NotImplementedError


def eli(table: object) -> None:
    raise NotImplementedError


def fit_prior(table: object) -> None:
    raise NotImplementedError


def likelihood(table: object) -> None:
    raise NotImplementedError


def prior_worth(table: object) -> None:
    raise NotImplementedError


def totals(table: object) -> None:
    raise NotImplementedError
