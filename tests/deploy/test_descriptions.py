"""The deployment files against their published schemas, and against what each service needs."""

import re
import subprocess
import sys

import kubernetes_validate
import pytest

from tests.deploy.containers import MANIFESTS, ROOT, from_compose, from_kubernetes, manifests
from wavepact_platform.credentials import SERVICES, WITH_DATABASE
from wavepact_runtime.settings import Settings


def test_the_compose_file_fits_its_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec"]
    subprocess.run([*command, ROOT / "docker-compose.yml"], check=True)


def test_the_manifests_fit_their_schemas():
    objects = manifests()
    for item in objects.values():
        kubernetes_validate.validate(item, "1.32", strict=True)
    files = {path.stem for path in MANIFESTS.iterdir()}
    assert files == {name for _, name in objects} | {"kustomization"}


def test_nothing_runs_as_root():
    assert re.findall(r"^USER (\d+)", (ROOT / "Dockerfile").read_text(), re.M) == ["10001"]
    templates = [item["spec"].get("template") for item in manifests().values() if "spec" in item]
    contexts = [template["spec"]["securityContext"] for template in templates if template]
    assert {context["runAsNonRoot"] for context in contexts} == {True}


@pytest.mark.parametrize("read", [from_compose, from_kubernetes])
def test_a_service_gets_known_settings_and_only_its_own_secrets(read):
    found = set()
    for container in read():
        assert not {"operator.key", "ca.tls-key"} & set(container.secrets.values())
        if (service := container.command[-1].removeprefix("wavepact_")) in SERVICES:
            found.add(service)
            owners = {file.partition(".")[0] for file in container.secrets.values()}
            assert owners == {service, "ca", "trust"}
            names = {name.removeprefix("WAVEPACT_").lower() for name in container.environment}
            assert {name.partition("__")[0] for name in names} <= Settings.model_fields.keys()
            assert ("database_url" in names) == (service in WITH_DATABASE)
    assert found == set(SERVICES)


def test_the_manual_describes_every_setting():
    manual = (ROOT / "docs" / "operation.md").read_text()
    assert not [name for name in Settings.model_fields if f"`{name.upper()}" not in manual]
