"""Emission distributions: the density of each observation under each segment's parameters."""

BUILT_IN: dict[str, str] = {
    "normal": "cpstream.models.normal:NormalModel",
    "student-t": "cpstream.models.student:StudentTModel",
    "poisson": "cpstream.models.poisson:PoissonModel",
    "negative-binomial": "cpstream.models.negative_binomial:NegativeBinomialModel",
}
