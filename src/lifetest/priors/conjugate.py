"""Not built yet."""


class Beta:
    pass


class Gamma:
    pass


class Normal:
    pass
