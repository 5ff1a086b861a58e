"""The files under deploy/, checked by the tools that read them."""

import subprocess

import pytest
import yaml
from harness import KEY, PASSWORD, ROOT, binary, compose
from kubernetes_validate import ValidationError, validate

KUBERNETES_VERSION = "1.34"


def manifests():
    files = sorted((ROOT / "deploy/kubernetes").glob("*.yaml"))
    return {manifest["kind"]: manifest for file in files for manifest in yaml.safe_load_all(file.read_text())}


def test_manifests_fit_the_kubernetes_schema():
    assert set(manifests()) == {"Deployment", "Service", "PodDisruptionBudget"}
    for manifest in manifests().values():
        validate(manifest, KUBERNETES_VERSION, strict=True)


def test_the_schema_check_notices_a_misspelt_field():
    deployment = manifests()["Deployment"]
    deployment["spec"]["replica"] = 2
    with pytest.raises(ValidationError):
        validate(deployment, KUBERNETES_VERSION, strict=True)


@pytest.mark.parametrize("file", ["compose.yaml", "compose.replicas.yaml"])
def test_compose_files_are_valid_and_ask_for_a_key(file):
    compose(file, "config", env={"SBETC_API_KEY": KEY, "POSTGRES_PASSWORD": PASSWORD})
    with pytest.raises(AssertionError, match="choose an API key"):
        compose(file, "config", env={"SBETC_API_KEY": "", "POSTGRES_PASSWORD": PASSWORD})


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "sbetc.service"
    unit.write_text((ROOT / "deploy/sbetc.service").read_text().replace("/usr/local/bin/sbetc", str(binary())))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, check=True)
    # An unknown setting is only a warning.
    assert "sbetc.service" not in done.stderr
