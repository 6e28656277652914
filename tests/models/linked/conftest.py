"""Published data that several tests of the linked model share."""

import pytest

import xgravity as xg


@pytest.fixture(scope="session")
def nafta(shared):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XGRAVITY_DATA", str(shared / "data"))
        return xg.tutorial.nafta()


@pytest.fixture(scope="session")
def published(nafta):
    """Give Caliendo and Parro's baseline, which is not yet an equilibrium."""
    uses = {"inputs": nafta.inputs, "final": nafta.final, "uses_include_tariffs": True}
    return xg.baseline(nafta.flows, tariff=nafta.tariff, **uses)
