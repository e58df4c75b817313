"""The claims, in the order of the report. A new one is a file here and a line in this table."""

from bubblecheck.validation.claims import (
    controls,
    discrete,
    explosion,
    last_passage,
    meander_sde,
    methods,
    non_uniqueness,
    peclet,
    prices,
    proposition_1,
    proposition_2,
    proposition_3,
    proposition_4,
    tables,
    theorem_1,
    theta_n,
)

CLAIMS = {
    "theorem-1": theorem_1.CLAIM,
    "proposition-2": proposition_2.CLAIM,
    "methods": methods.CLAIM,
    "prices": prices.CLAIM,
    "last-passage": last_passage.CLAIM,
    "tables": tables.CLAIM,
    "proposition-1": proposition_1.CLAIM,
    "proposition-3": proposition_3.CLAIM,
    "proposition-4": proposition_4.CLAIM,
    "meander-sde": meander_sde.CLAIM,
    "non-uniqueness": non_uniqueness.CLAIM,
    "discrete": discrete.CLAIM,
    "theta-n": theta_n.CLAIM,
    "peclet": peclet.CLAIM,
    "explosion": explosion.CLAIM,
    "controls": controls.CLAIM,
}
