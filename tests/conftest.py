import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1500)
settings.load_profile("quick")


@pytest.fixture
def short_simpy_run(monkeypatch):
    """Spares `validate` the seconds of the SimPy model's own long run, in tests that are not about it."""
    monkeypatch.setattr("validation.harness._SIMPY_EFFORT", 10_000)
