from orchestrator.declarations import DeclaredCatalog
from orchestrator.settings import Settings


def test_the_offline_catalog_offers_the_config_file_and_the_shipped_integrations():
    catalog = DeclaredCatalog(Settings(backends=[{"name": "cluster", "type": "slurm"}]))
    assert not catalog.complete
    assert catalog.names("backend") == ["cluster"]
    assert catalog.get("backend", "cluster")["type"] == "slurm"
    assert catalog.get("backend", "other") is None
    assert "github" in catalog.names("integration")
    assert catalog.names("key") == []
