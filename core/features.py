"""The kinds of model and contract that an engine must be taught, worded for a refusal."""

RATES = "a rate or a dividend"
CURVES = "a rate or a dividend that depends on time"
SURFACE = "a σ that depends on time"
BARRIERS = "barriers"
EXERCISE = "early exercise"
