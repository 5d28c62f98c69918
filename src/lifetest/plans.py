"""Not built yet."""


class Plan:
    pass
