"""Not built yet."""


class Dirichlet:
    pass


class GeneralizedDirichlet:
    pass
