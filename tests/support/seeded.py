from hypothesis import HealthCheck, Phase, settings


def seeded(examples):
    """The same examples in every run, and no time spent on shrinking a failure."""
    return settings(
        derandomize=True,
        max_examples=examples,
        deadline=None,
        database=None,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
